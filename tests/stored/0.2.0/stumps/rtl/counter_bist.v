// The self-test of 27 cycles, with signature 0x649443. Written by bistgen.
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
  wire [1:0] _00_;
  wire _01_;
  wire _02_;
  wire _03_;
  wire _04_;
  wire _05_;
  wire _06_;
  wire _07_;
  wire [1:0] cells;
  wire last;
  wire launch;
  wire observe;
  wire [1:0] pattern;
  wire [23:0] response;
  wire running;
  wire scan_out;
  wire shift;
  assign carry = running ? 1'h0 : _07_;
  assign _01_ = ~ running;
  assign _02_ = ~ running;
  assign _03_ = ~ running;
  assign _04_ = bist_rst | launch;
  assign _05_ = running & observe;
  assign _06_ = running & shift;
  assign _00_ = running ? cells : { up, run };
  counter_controller controller (
    .clk(bist_clk),
    .done(bist_done),
    .last(last),
    .launch(launch),
    .observed(bist_signature),
    .passed(bist_pass),
    .rst(bist_rst),
    .running(running),
    .start(bist_start)
  );
  counter_cut cut (
    .run(_00_[0]),
    .up(_00_[1]),
    .carry(_07_),
    .clk(bist_clk),
    .scan_en(_06_),
    .scan_in(pattern[0]),
    .scan_out(scan_out)
  );
  counter_fold fold (
    .chains(scan_out),
    .clk(bist_clk),
    .outputs(_07_),
    .response(response),
    .rst(_03_),
    .shift(shift)
  );
  counter_inputs inputs (
    .cells(cells),
    .clk(bist_clk),
    .rst(_02_),
    .serial(pattern[1]),
    .shift(shift)
  );
  counter_misr misr (
    .clk(bist_clk),
    .en(_05_),
    .response(response),
    .rst(_04_),
    .state(bist_signature)
  );
  counter_tpg tpg (
    .clk(bist_clk),
    .en(running),
    .last(last),
    .observe(observe),
    .pattern(pattern),
    .rst(_01_),
    .shift(shift)
  );
endmodule
