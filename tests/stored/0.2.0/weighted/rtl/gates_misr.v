// The signature register, of 24 stages. Written by bistgen.
module gates_misr(clk, rst, en, response, state);
  input clk;
  wire clk;
  input rst;
  wire rst;
  input en;
  wire en;
  input [1:0] response;
  wire [1:0] response;
  output [23:0] state;
  reg [23:0] state;
  wire [23:0] _0_;
  wire [23:0] _1_;
  always @(posedge clk)
    if (rst) state <= 24'h000000;
    else if (en) state <= _1_;
  assign _0_ = { state[22:0], 1'h0 } ^ { 1'h0, state[23], state[23], 8'h00, state[23], 11'h000, state[23] };
  assign _1_ = _0_ ^ { 22'h000000, response };
endmodule
