// The lfsr pattern generator. Written by bistgen.
module gates_tpg(clk, rst, en, pattern);
  input clk;
  wire clk;
  input rst;
  wire rst;
  input en;
  wire en;
  output [4:0] pattern;
  reg [4:0] pattern;
  wire _0_;
  always @(posedge clk)
    if (rst) pattern <= 5'h1b;
    else if (en) pattern <= { _0_, pattern[4:1] };
  assign _0_ = ^ { pattern[4], pattern[2:0] };
endmodule
