// The circuit under test, as it was graded. Written by bistgen.
module counter_cut (clk, run, up, carry, scan_en, scan_in, scan_out);
  input clk;
  input run;
  input up;
  output carry;
  input scan_en;
  input [0:0] scan_in;
  output [0:0] scan_out;
  reg low;
  reg high;
  wire \scan_in[0] ;
  wire flipped;
  wire next_low;
  wire rolls;
  wire raised;
  wire next_high;
  wire scan_capture;
  wire low$scan_a;
  wire low$scan_b;
  wire low$scan;
  wire high$scan_a;
  wire high$scan_b;
  wire high$scan;
  assign \scan_in[0]  = scan_in[0];
  assign scan_out = high;
  xor (flipped, low, up);
  and (next_low, run, flipped);
  and (rolls, low, up);
  xor (raised, high, rolls);
  and (next_high, run, raised);
  and (carry, rolls, high);
  not (scan_capture, scan_en);
  and (low$scan_a, next_low, scan_capture);
  and (low$scan_b, \scan_in[0] , scan_en);
  or (low$scan, low$scan_a, low$scan_b);
  and (high$scan_a, next_high, scan_capture);
  and (high$scan_b, low, scan_en);
  or (high$scan, high$scan_a, high$scan_b);
  always @(posedge clk)
    begin
      low <= low$scan;
      high <= high$scan;
    end
endmodule
