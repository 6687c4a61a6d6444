// The controller, which counts the cycles and judges the signature. Written by bistgen.
module counter_controller(clk, rst, start, last, observed, launch, running, done, passed);
  input clk;
  wire clk;
  input rst;
  wire rst;
  input start;
  wire start;
  input last;
  wire last;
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
  wire _03_;
  wire _04_;
  wire _05_;
  wire _06_;
  wire _07_;
  wire _08_;
  wire _09_;
  always @(posedge clk)
    if (rst) done <= 1'h0;
    else done <= _01_;
  always @(posedge clk)
    if (rst) running <= 1'h0;
    else running <= _06_;
  assign _00_ = ~ running;
  assign launch = start & _00_;
  assign passed = done & _02_;
  assign _03_ = running & last;
  assign _04_ = ~ _03_;
  assign _05_ = running & _04_;
  assign _06_ = launch | _05_;
  assign _07_ = running & last;
  assign _08_ = ~ launch;
  assign _09_ = done & _08_;
  assign _01_ = _07_ | _09_;
  assign _02_ = observed == 24'h649443;
endmodule
