// Made by Faultstream {{ version }} from circuit {{ digest }}.
// Plays {{ module }}_testbench.mem on each module in turn. It prints PASS, or ends in $fatal.
module {{ module }}_testbench;
{% for step in steps if wrapper or step.name not in ("WRITE", "READ", "AWAIT") %}
  localparam [3:0] {{ step.name }} = 4'd{{ step.value }};
{% endfor %}
  localparam [63:0] PATIENCE = 64'd{{ 2 * (setup_clocks + clocks_per_block * (4096 // length + 1)) + 4096 }};

  reg [95:0] script[0:{{ script | length - 1 }}];
  reg [3:0] step;
  reg [91:0] operand;
  reg [63:0] waited;
  integer line;
  reg rst, core_clk, device_clk{{ ", bus_clk" if wrapper else "" }};

  reg [63:0] seed;
  wire idle, takes_parameter, takes_span, count_valid;
  wire [64:0] count;
  {{ module }}_core core (
      .clk(core_clk),
      .rst(rst),
      .seed(seed),
      .idle(idle),
      .parameter__payload(operand[88:0]),
      .parameter__valid(step == PARAMETER),
      .parameter__ready(takes_parameter),
      .span__payload(operand[85:0]),
      .span__valid(step == SPAN),
      .span__ready(takes_span),
      .counts__payload(count),
      .counts__valid(count_valid),
      .counts__ready(step == COUNT)
  );

  wire takes_byte, byte_valid, failed, unused_busy, unused_blink;
  wire [7:0] received;
  {{ module }}_device device (
      .clk(device_clk),
      .rst(rst),
      .rx__payload(operand[7:0]),
      .rx__valid(step == SEND),
      .rx__ready(takes_byte),
      .tx__payload(received),
      .tx__valid(byte_valid),
      .tx__ready(step == RECEIVE),
      .busy(unused_busy),
      .failed(failed),
      .blink(unused_blink)
  );
{% if wrapper %}

  wire reading = step == READ || step == AWAIT;
  wire answered;
  wire [31:0] word;
{% endif %}
{% if wrapper == "wishbone" %}
  {{ module }}_wishbone wrapper (
      .clk(bus_clk),
      .rst(rst),
      .wb_cyc(reading || step == WRITE),
      .wb_stb(reading || step == WRITE),
      .wb_we(step == WRITE),
      .wb_adr(operand[37:32]),
      .wb_sel(4'hf),
      .wb_dat_i(operand[31:0]),
      .wb_dat_o(word),
      .wb_ack(answered)
  );
{% elif wrapper %}
  wire written, read, unused_awready, unused_wready, unused_arready;
  wire [1:0] bresp, rresp;
  assign answered = written && bresp == 2'b00 || read && rresp == 2'b00;
  {{ module }}_axi_lite wrapper (
      .clk(bus_clk),
      .rst(rst),
      .s_axi_awaddr(operand[37:32]),
      .s_axi_awvalid(step == WRITE && !written),
      .s_axi_awready(unused_awready),
      .s_axi_wdata(operand[31:0]),
      .s_axi_wstrb(4'hf),
      .s_axi_wvalid(step == WRITE && !written),
      .s_axi_wready(unused_wready),
      .s_axi_bresp(bresp),
      .s_axi_bvalid(written),
      .s_axi_bready(1'b1),
      .s_axi_araddr(operand[37:32]),
      .s_axi_arvalid(reading && !read),
      .s_axi_arready(unused_arready),
      .s_axi_rdata(word),
      .s_axi_rresp(rresp),
      .s_axi_rvalid(read),
      .s_axi_rready(1'b1)
  );
{% endif %}

  // Only the module that a step is for gets a clock.
  task tick;
    begin
      core_clk = rst || step <= COUNT;
      device_clk = rst || step == SEND || step == RECEIVE;
{% if wrapper %}
      bus_clk = rst || step >= WRITE;
{% endif %}
      #1 {core_clk, device_clk{{ ", bus_clk} = 3" if wrapper else "} = 2" }}'d0;
      #1;
    end
  endtask

  // Whether the step ends with the coming clock, and what it has seen if it expects something.
  reg ends;
  reg [91:0] seen;
  task look;
    begin
      seen = operand;
      case (step)
        SEED: ends = idle;
        PARAMETER: ends = takes_parameter;
        SPAN: ends = takes_span;
        COUNT: {ends, seen[64:0]} = {count_valid, count};
        SEND: ends = takes_byte && !failed;
        RECEIVE: {ends, seen[7:0]} = {byte_valid && !(operand[8] && received == 8'h7e), received};
{% if wrapper %}
        WRITE: ends = answered;
        READ: {ends, seen[31:0]} = {answered, word};
        AWAIT: ends = answered && (word & operand[31:0]) != 32'd0;
{% endif %}
        default: $fatal(1, "word %0d of {{ module }}_testbench.mem is missing or damaged", line);
      endcase
    end
  endtask

  initial begin
    $readmemh("{{ module }}_testbench.mem", script);
    {step, operand, seed, rst} = 161'd1;
    {core_clk, device_clk{{ ", bus_clk} = 3" if wrapper else "} = 2" }}'d0;
    #1 repeat (8) tick;
    rst = 1'b0;
    for (line = 0; script[line][95:92] !== END; line = line + 1) begin
      {step, operand} = script[line];
      #1 look;
      for (waited = 64'd0; ends !== 1'b1; waited = waited + 64'd1) begin
        if (waited == PATIENCE) $fatal(1, "no answer to word %0d of the script", line);
        tick;
        look;
      end
      if (seen !== operand)
        $fatal(1, "word %0d of the script expects %0h, but got %0h", line, operand, seen);
      if (step == SEED) seed = operand[63:0];
      #1 tick;
    end
    $display("PASS");
    $finish;
  end
endmodule
