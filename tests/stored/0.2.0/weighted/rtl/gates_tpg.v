// The weighted pattern generator. Written by bistgen.
module gates_tpg(clk, rst, en, pattern);
  input clk;
  wire clk;
  input rst;
  wire rst;
  input en;
  wire en;
  output [4:0] pattern;
  wire [4:0] pattern;
  wire _0_;
  wire \core_port$4$0 ;
  wire \core_port$5$0 ;
  wire \core_port$6$0 ;
  wire \core_port$7$0 ;
  reg [13:0] core_state;
  wire core_tap14;
  wire core_tap15;
  always @(posedge clk)
    if (rst) core_state <= 14'h3d9f;
    else if (en) core_state <= { _0_, core_state[13:1] };
  assign core_tap14 = core_state[0] ^ core_state[7];
  assign \core_port$4$0  = core_state[12] | core_tap15;
  assign \core_port$5$0  = core_state[4] | core_tap14;
  assign \core_port$6$0  = core_state[6] | core_state[2];
  assign \core_port$7$0  = core_state[8] | core_state[0];
  assign _0_ = ^ { core_state[12:11], core_state[1:0] };
  assign core_tap15 = core_state[6] ^ core_state[9];
  assign pattern = { \core_port$7$0 , \core_port$6$0 , \core_port$5$0 , \core_port$4$0 , core_state[10] };
endmodule
