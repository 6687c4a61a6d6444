// The spectral pattern generator. Written by bistgen.
module counter_tpg(clk, rst, en, pattern);
  input clk;
  wire clk;
  input rst;
  wire rst;
  input en;
  wire en;
  output [1:0] pattern;
  wire [1:0] pattern;
  wire _00_;
  wire _01_;
  wire [3:0] _02_;
  wire _03_;
  wire _04_;
  wire _05_;
  wire [2:0] _06_;
  reg [2:0] core_count;
  reg [1:0] core_segment;
  always @(posedge clk)
    if (rst) core_count <= 3'h0;
    else if (en) core_count <= _06_;
  always @(posedge clk)
    if (rst) core_segment <= 2'h1;
    else if (_00_) core_segment <= { core_segment[0], 1'h0 };
  assign _00_ = & { _05_, en };
  assign _01_ = core_count[0] & core_segment[1];
  assign pattern[1] = _01_ ^ core_segment[1];
  assign _03_ = { core_count[2:1], 1'h0 } == 3'h6;
  assign _04_ = _03_ & core_segment[1];
  assign _05_ = | { _04_, core_segment[0] };
  assign _06_ = _05_ ? 3'h0 : _02_[2:0];
  assign _02_ = { 1'h0, core_count } + 4'h1;
  assign pattern[0] = core_segment[1];
  wire unused;
  assign unused = ^{ _02_[3] };
endmodule
