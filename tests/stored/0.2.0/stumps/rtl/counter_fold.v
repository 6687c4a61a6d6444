// What the signature register takes in: the chains, or on a capture the outputs. Written by bistgen.
module counter_fold(clk, rst, shift, chains, outputs, response);
  input clk;
  wire clk;
  input rst;
  wire rst;
  input shift;
  wire shift;
  input chains;
  wire chains;
  input outputs;
  wire outputs;
  output [23:0] response;
  wire [23:0] response;
  assign response = shift ? { 23'h000000, chains } : { 22'h000000, outputs, 1'h0 };
  wire unused;
  assign unused = ^{ clk, rst };
endmodule
