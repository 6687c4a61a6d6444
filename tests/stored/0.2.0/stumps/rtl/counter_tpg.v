// The stumps pattern generator. Written by bistgen.
module counter_tpg(clk, rst, en, pattern, shift, observe, last);
  input clk;
  wire clk;
  input rst;
  wire rst;
  input en;
  wire en;
  output [1:0] pattern;
  wire [1:0] pattern;
  output shift;
  reg shift;
  output observe;
  reg observe;
  output last;
  wire last;
  wire _00_;
  wire [4:0] _01_;
  wire _02_;
  wire _03_;
  wire _04_;
  wire [2:0] _05_;
  wire [0:0] _06_;
  wire _07_;
  wire [2:0] _08_;
  reg [3:0] core_count;
  reg [1:0] core_cycle;
  wire core_ending;
  reg [11:0] core_lfsr;
  wire \core_port$8$0 ;
  wire \core_port$9$0 ;
  always @(posedge clk)
    if (rst) observe <= 1'h0;
    else observe <= _03_;
  always @(posedge clk)
    if (rst) core_count <= 4'h0;
    else core_count <= _01_[3:0];
  always @(posedge clk)
    if (rst) shift <= 1'h0;
    else if (en) shift <= _00_;
  always @(posedge clk)
    if (rst) core_cycle <= 2'h0;
    else if (en) core_cycle <= _08_[1:0];
  always @(posedge clk)
    if (rst) core_lfsr <= 12'h7ee;
    else if (en) core_lfsr <= { _07_, core_lfsr[11:1] };
  assign core_ending = { core_cycle[1], 1'h0 } == 2'h2;
  assign _04_ = { core_count[3], 3'h0 } == 4'h8;
  assign last = core_ending & _04_;
  assign \core_port$8$0  = ^ { core_lfsr[5], core_lfsr[1:0] };
  assign \core_port$9$0  = ^ { core_lfsr[11:10], core_lfsr[7] };
  assign _07_ = ^ { core_lfsr[11], core_lfsr[8], core_lfsr[6], core_lfsr[0] };
  assign _08_ = core_ending ? 3'h0 : _05_;
  assign _00_ = ~ core_ending;
  assign _06_ = en & core_ending;
  assign _02_ = en & core_ending;
  assign _03_ = observe | _02_;
  assign _05_ = { 1'h0, core_cycle } + 3'h1;
  assign _01_ = { 1'h0, core_count } + { 4'h0, _06_ };
  assign pattern = { \core_port$9$0 , \core_port$8$0  };
  wire unused;
  assign unused = ^{ _01_[4], _08_[2] };
endmodule
