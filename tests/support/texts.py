"""A small, sound file of each format, which its own tests and those of all formats share."""

BENCH_MULTIPLEXER = """\
# A multiplexer before a flip-flop.
INPUT(s)
INPUT(a)
OUTPUT(y)
q = DFF(y)
n = NOT(s)
u = AND(n, q)
v = LUT 0x8 (s, a)
y = OR(u, v)
"""
BLIF_COUNTER = """\
.model counter  # two half adders and two flip-flops
.inputs clk \\
  en
.outputs carry
.subckt half a=en b=q0 s=d0 c=c0
.cname low
.subckt half a=c0 b=q1 s=d1 c=carry
.latch d0 q0 re clk 0
.latch d1 q1 fe clk 1
.end

.model half
.inputs a b
.outputs s c
.names a b n
11 0
.names n c
0 1
.names a b n s
1-1 1
-11 1
.end
"""
EQN_ADDER = """\
# A full adder.
INORDER = a b "carry in";
OUTORDER = sum carry;
half = a * !b + !a * b;
sum = half ^ "carry in";
carry = a b +
        half "carry in";
"""
KISS2_TURNSTILE = """\
.i 2
.o 2
.ilb stop coin
.ob open alarm
.p 5
.s 3
.r locked
1- * halted 01
00 free locked 1-
01 free free 10
01 locked free 00
00 locked locked 00
"""
PLAIN_PATTERNS = "# 1: inputs, then state\n010 11\n\n\t1x0X0  # a cube\n"
ATALANTA_PATTERNS = """\
* Name of circuit:  tiny.bench
* Primary inputs :
  a b
  c
* Primary outputs:
  y z

* Test patterns and fault free responses:
   1: 110 11
   2: 0x1 00
"""
TST_PATTERNS = ".VECTORS 2\n.PATTERNS\n100lHL\n000hLH\n.TABLE\n0X01XX1\n111X1X0\n"
STIL_CIRCUIT = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\np = DFF(a)\nq = DFF(y)\ny = AND(p, b)"
STIL_PATTERNS = r"""STIL 1.0;
Header { Ann {* braces { in ; a note *} }
Signals { a In; "b" In; ck In; si In { ScanIn; } y Out; so Out { ScanOut; } }
SignalGroups { pi = 'b + a'; all = 'pi + ck + si'; data = 'all - ck - si'; } // b comes first
Timing { WaveformTable w { Period '100ns'; Waveforms {
  ck { 0K { '0ns' D; '50ns' D/U; '80ns' D; } }
  'y + so' { LHX { '0ns' X; '40ns' L/H/X; } }
} } }
ScanStructures { ScanChain c { ScanLength 2; ScanIn si; ScanOut so; ScanMasterClock ck;
  ScanCells "top.q.SI" ! "top.p.SI"; } }
Procedures {
  shift { W w; Shift { V { si=#; so=#; ck=K; } } }
  capture { W w; V { data=\r2 #; y=#; ck=K; } }
}
Pattern p {
  W w; C { all=\r4 0; }
  first: Call shift { si=01; }
  Call capture { data=10; y=H; }
  Call shift { so=LL; si=1N; }
  Call capture { data=/* b, a */ 01; y=L; }
  Call shift { so=HX; }
}
"""
FAULT_LIST = "* a comment\na->y /1\n  a -> z/0\n\nb/1 /0 /1  # both\ny\t/1\n"
# The names mislead on purpose.
LIBERTY_CELLS = r"""/* cell (fake) { */
library ("tiny") {
  type (pair) { base_type : array; bit_width : 2; bit_from : 1; bit_to : 0; }
  cell ("AND2") { area : 1.5; pg_pin (PWR) { pg_type : primary_power; }
    pin (A, B) { direction : input }
    pin (Y) { direction : output; function : "A' + !B"; timing () { values ("1, 2", \
      "3, 4"); } } }
  cell (MIX) { pin (A) { direction : input; } pin (B) { direction : input; } pin (C) { direction : input; }
    pin (S) { direction : "output"; function : "A B ^ C + !A & (B | 0)'"; }
    pin (N) { direction : output; function : "!S"; } }
  cell (LOW) { pin (Y) { direction : output; function : "1"; } }
  cell (DIODE) { pin (A) { direction : input; } }
  cell (FLOP) {
    ff (IQ, IQN) { next_state : "(D & TN) | (TI & !TN)"; clocked_on : "!CK"; preset : "!SN"; clear : "R";
      clear_preset_var1 : H; }
    pin (TI) { direction : input; nextstate_type : scan_in; } pin (D, TN, CK, SN, R) { direction : input; }
    pin (QN) { direction : output; function : "IQN"; } }
  cell (BANK) { ff_bank (IQ, IQN, 2) { next_state : "D"; clocked_on : "CK"; } pin (CK) { direction : input; }
    bundle (D) { members (D0, D1); direction : input; }
    bundle (Q) { members (Q0, Q1); direction : output; function : "IQ"; } }
  cell (GATE) { statetable ("CK E", "IQ") { table : "L L : - : L, L H : - : H, \
      H - : - : N"; }
    pin (CK, E) { direction : input; } pin (IQ) { direction : internal; internal_node : "IQ"; }
    pin (G) { direction : output; state_function : "CK * IQ"; } }
  cell (DRIVER) { pin (A, E) { direction : input; }
    pin (Z) { direction : output; function : "!A"; three_state : "!E"; } }
  cell (RAM) { bus (A) { bus_type : pair; direction : input; } pin (Q) { direction : output; } }
}
"""
VERILOG_HIERARCHY = r"""
`timescale 1ns/1ps
(* note = "module fake;" *)
module top (a, \b.c , y, \wire , z);  // endmodule
  input [3:0] a;
  (* keep *) input [0:1] \b.c ;
  output [2:5] y;
  output \wire , z;
  wire [1:0] sum;
  wire \a[0] , \low.carry ;
  supply1 high;
  half low (.x(a[1:0]), .out({sum[0], \a[0] })), upper (.out({sum[1], z}), .x(\b.c ));
  half spare ({2{a[3]}}, {y[5], \low.carry });
  nand #1 first (y[2], sum[0], \a[0] , high), named (y[3], sum[1], 1'b1);
  not (y[4], \wire , \low.carry );
endmodule
module half (input [1:0] x, output [1:0] out);
  wire carry = x[0] & x[1];
  assign #(1, 2) out = {x[0] ^ x[1], carry};
endmodule // no newline"""
VERILOG_PRIMITIVES = """
primitive choose (y, s, a, b); output y; input b, a, s;
  table 0 0 ? : 0; 0 1 ? : 1; 1 ? 0 : 0; 1 ? 1 : 1; x 1 1 : 1; endtable
endprimitive
primitive toggle (q, notifier, t, ck, rn); output q; reg q; input notifier, t, ck, rn;
  table
    * ? ? ? : ? : x;  ? ? ? 0 : ? : 0;  ? ? ? p : ? : -;  ? * ? 1 : ? : -;  ? ? p 1 : ? : -;
    ? 0 f 1 : ? : -;  ? 1 (10) 1 : 0 : 1;  ? 1 (10) 1 : 1 : 0;
  endtable
endprimitive
primitive hold (q, d, gn); output q; reg q; input d, gn;
  table 0 0 : ? : 0; 1 0 : ? : 1; ? 1 : ? : -; endtable
endprimitive
module m (input clk, rn, a, b, c, output y, q, l);
  reg notifier;
  choose (y, a, b, c); toggle #1 flop (q, notifier, y, clk, rn); hold latch (l, y, clk);
endmodule
"""
