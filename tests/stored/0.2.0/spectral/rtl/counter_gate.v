// Self-test logic. Written by bistgen.
module counter_gate(clk, rst, outputs, response);
  input clk;
  wire clk;
  input rst;
  wire rst;
  input outputs;
  wire outputs;
  output response;
  wire response;
  wire [1:0] _0_;
  reg core_count;
  always @(posedge clk)
    if (rst) core_count <= 1'h0;
    else if (!core_count) core_count <= _0_[0];
  assign response = outputs & core_count;
  assign _0_ = { 1'h0, core_count } + 2'h1;
  wire unused;
  assign unused = ^{ _0_[1] };
endmodule
