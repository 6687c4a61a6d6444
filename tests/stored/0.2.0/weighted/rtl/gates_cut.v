// The circuit under test, as it was graded. Written by bistgen.
module gates_cut (a, b, c, d, e, y, z);
  input a;
  input b;
  input c;
  input d;
  input e;
  output y;
  output z;
  and (y, a, b, c, d, e);
  xor (z, a, e);
endmodule
