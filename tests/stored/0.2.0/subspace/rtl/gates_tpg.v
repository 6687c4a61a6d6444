// The subspace pattern generator. Written by bistgen.
module gates_tpg(clk, rst, en, pattern);
  input clk;
  wire clk;
  input rst;
  wire rst;
  input en;
  wire en;
  output [4:0] pattern;
  wire [4:0] pattern;
  wire [4:0] _0_;
  reg [4:0] core_counter_step;
  wire \core_counter_step_carries[1] ;
  wire \core_counter_step_carries[2] ;
  wire \core_counter_step_carries[3] ;
  wire \core_counter_step_carries[4] ;
  always @(posedge clk)
    if (rst) core_counter_step <= 5'h00;
    else core_counter_step <= _0_;
  assign \core_counter_step_carries[1]  = & { core_counter_step[0], en };
  assign \core_counter_step_carries[2]  = & { core_counter_step[1:0], en };
  assign \core_counter_step_carries[3]  = & { core_counter_step[2:0], en };
  assign \core_counter_step_carries[4]  = & { core_counter_step[3:0], en };
  assign _0_ = core_counter_step ^ { \core_counter_step_carries[4] , \core_counter_step_carries[3] , \core_counter_step_carries[2] , \core_counter_step_carries[1] , en };
  assign pattern = { core_counter_step[2], core_counter_step[3], core_counter_step[0], core_counter_step[4], core_counter_step[1] };
endmodule
