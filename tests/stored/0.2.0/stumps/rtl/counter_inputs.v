// The cells that drive the circuit's inputs during the test. Written by bistgen.
module counter_inputs(clk, rst, shift, serial, cells);
  input clk;
  wire clk;
  input rst;
  wire rst;
  input shift;
  wire shift;
  input serial;
  wire serial;
  output [1:0] cells;
  reg [1:0] cells;
  always @(posedge clk)
    cells <= { cells[0], serial };
  wire unused;
  assign unused = ^{ rst, shift };
endmodule
