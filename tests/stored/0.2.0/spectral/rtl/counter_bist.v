// The self-test of 8 cycles, with signature 0x000001. Written by bistgen.
module counter_bist(run, up, carry, bist_clk, bist_rst, bist_start, bist_done, bist_pass, bist_signature);
  input run;
  wire run;
  input up;
  wire up;
  output carry;
  wire carry;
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
  wire [1:0] _0_;
  wire _1_;
  wire _2_;
  wire _3_;
  wire _4_;
  wire [1:0] \$signal ;
  wire launch;
  wire response;
  wire running;
  assign _3_ = bist_rst | launch;
  assign _0_ = running ? \$signal  : { up, run };
  assign carry = running ? 1'h0 : _4_;
  assign _1_ = ~ running;
  assign _2_ = ~ running;
  counter_controller controller (
    .clk(bist_clk),
    .done(bist_done),
    .launch(launch),
    .observed(bist_signature),
    .passed(bist_pass),
    .rst(bist_rst),
    .running(running),
    .start(bist_start)
  );
  counter_cut cut (
    .run(_0_[0]),
    .up(_0_[1]),
    .carry(_4_),
    .clk(bist_clk)
  );
  counter_gate gate (
    .clk(bist_clk),
    .outputs(_4_),
    .response(response),
    .rst(_2_)
  );
  counter_misr misr (
    .clk(bist_clk),
    .en(running),
    .response(response),
    .rst(_3_),
    .state(bist_signature)
  );
  counter_tpg tpg (
    .clk(bist_clk),
    .en(running),
    .pattern(\$signal ),
    .rst(_1_)
  );
endmodule
