// The controller, which counts the cycles and judges the signature. Written by bistgen.
module gates_controller(clk, rst, start, observed, launch, running, done, passed);
  input clk;
  wire clk;
  input rst;
  wire rst;
  input start;
  wire start;
  input [23:0] observed;
  wire [23:0] observed;
  output launch;
  wire launch;
  output running;
  reg running;
  output done;
  reg done;
  output passed;
  wire passed;
  wire _00_;
  wire _01_;
  wire [0:0] _02_;
  wire [3:0] _03_;
  wire _04_;
  wire _05_;
  wire _06_;
  wire _07_;
  wire _08_;
  wire _09_;
  reg [2:0] core_count;
  always @(posedge clk)
    if (rst) done <= 1'h0;
    else done <= _08_;
  always @(posedge clk)
    if (rst) running <= 1'h0;
    else running <= _09_;
  always @(posedge clk)
    if (!running) core_count <= 3'h0;
    else core_count <= _03_[2:0];
  assign _00_ = ~ running;
  assign launch = start & _00_;
  assign passed = done & _02_;
  assign _04_ = { core_count[2:1], 1'h0 } == 3'h6;
  assign _05_ = ~ _04_;
  assign _06_ = { core_count[2:1], 1'h0 } == 3'h6;
  assign _07_ = ~ start;
  assign _01_ = done & _07_;
  assign _08_ = running ? _06_ : _01_;
  assign _09_ = running ? _05_ : start;
  assign _02_ = observed == 24'h00004e;
  assign _03_ = { 1'h0, core_count } + 4'h1;
  wire unused;
  assign unused = ^{ _03_[3] };
endmodule
