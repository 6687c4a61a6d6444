// The self-test of 6 cycles, with signature 0x000010. Written by bistgen.
module gates_bist(a, b, c, d, e, y, z, bist_clk, bist_rst, bist_start, bist_done, bist_pass, bist_signature);
  input a;
  wire a;
  input b;
  wire b;
  input c;
  wire c;
  input d;
  wire d;
  input e;
  wire e;
  output y;
  wire y;
  output z;
  wire z;
  input bist_clk;
  wire bist_clk;
  input bist_rst;
  wire bist_rst;
  input bist_start;
  wire bist_start;
  output bist_done;
  wire bist_done;
  output bist_pass;
  wire bist_pass;
  output [23:0] bist_signature;
  wire [23:0] bist_signature;
  wire [4:0] _0_;
  wire _1_;
  wire _2_;
  wire _3_;
  wire _4_;
  wire launch;
  wire [4:0] pattern;
  wire running;
  assign _2_ = bist_rst | launch;
  assign _0_ = running ? pattern : { e, d, c, b, a };
  assign y = running ? 1'h0 : _3_;
  assign z = running ? 1'h0 : _4_;
  assign _1_ = ~ running;
  gates_controller controller (
    .clk(bist_clk),
    .done(bist_done),
    .launch(launch),
    .observed(bist_signature),
    .passed(bist_pass),
    .rst(bist_rst),
    .running(running),
    .start(bist_start)
  );
  gates_cut cut (
    .a(_0_[0]),
    .b(_0_[1]),
    .c(_0_[2]),
    .d(_0_[3]),
    .e(_0_[4]),
    .y(_3_),
    .z(_4_)
  );
  gates_misr misr (
    .clk(bist_clk),
    .en(running),
    .response({ _4_, _3_ }),
    .rst(_2_),
    .state(bist_signature)
  );
  gates_tpg tpg (
    .clk(bist_clk),
    .en(running),
    .pattern(pattern),
    .rst(_1_)
  );
endmodule
