// Made by Faultstream {{ version }} from circuit {{ digest }}.
// The core behind 32-bit registers. {{ module }}.md has the map.
module {{ module }}_registers (
    input wire clk,
    input wire rst,
    input wire write,
    input wire [5:0] write_address,
    input wire [31:0] write_data,
    input wire [3:0] write_bytes,
    input wire [5:0] read_address,
    output wire [31:0] read_data
);
{% for register in registers %}
  localparam [5:0] {{ register.name }} = 6'h{{ register.offset | hex(2) }};
{% endfor %}

  reg [63:0] seed;
  reg [64:0] value;
  reg [43:0] first;
  reg [15:0] step;
  reg refused;
  wire idle, ready, takes_parameter, takes_span;
  wire [64:0] count;

  // A write that would disturb a span, or is out of range, changes nothing but `refused`.
  wire allowed = &write_bytes && (
      write_address == STATUS ? 1'b1
      : write_address == NEXT ? ready
      : write_address == STORE ? takes_parameter && {{ "write_data < 32'd%d" % (parameters | length) if parameters else "1'b0" }}
      : write_address == START ? takes_span && write_data <= 32'd{{ most_blocks_in_a_span }}
      : write_address == STEP ? idle && write_data != 32'd0 && write_data[31:16] == 16'd0
      : write_address == FIRST_HIGH ? idle && write_data[31:12] == 20'd0
      : write_address == VALUE_TOP ? idle && write_data[31:1] == 31'd0
      : idle && (write_address == SEED_LOW || write_address == SEED_HIGH
          || write_address == VALUE_LOW || write_address == VALUE_HIGH
          || write_address == FIRST_LOW));
  wire obeyed = write && allowed;

  always @(posedge clk) begin
    if (write && !allowed) refused <= 1'b1;
    if (obeyed)
      case (write_address)
        STATUS: refused <= 1'b0;
        SEED_LOW: seed[31:0] <= write_data;
        SEED_HIGH: seed[63:32] <= write_data;
        VALUE_LOW: value[31:0] <= write_data;
        VALUE_HIGH: value[63:32] <= write_data;
        VALUE_TOP: value[64] <= write_data[0];
        FIRST_LOW: first[31:0] <= write_data;
        FIRST_HIGH: first[43:32] <= write_data[11:0];
        STEP: step <= write_data[15:0];
        default: ;
      endcase
    if (rst) begin
      seed <= 64'd0;
      value <= 65'd0;
      first <= 44'd0;
      step <= 16'd1;
      refused <= 1'b0;
    end
  end

  assign read_data =
      read_address == ID ? 32'h{{ digest[:8] }}
      : read_address == STATUS ? {28'd0, refused, ready && count[64], ready, idle}
      : read_address == SEED_LOW ? seed[31:0]
      : read_address == SEED_HIGH ? seed[63:32]
      : read_address == VALUE_LOW ? value[31:0]
      : read_address == VALUE_HIGH ? value[63:32]
      : read_address == VALUE_TOP ? {31'd0, value[64]}
      : read_address == FIRST_LOW ? first[31:0]
      : read_address == FIRST_HIGH ? {20'd0, first[43:32]}
      : read_address == STEP ? {16'd0, step}
      : read_address == COUNT_LOW && ready ? count[31:0]
      : read_address == COUNT_HIGH && ready ? count[63:32]
      : 32'd0;

  {{ module }}_core core (
      .clk(clk),
      .rst(rst),
      .seed(seed),
      .idle(idle),
      .parameter__payload({value, write_data[23:0]}),
      .parameter__valid(obeyed && write_address == STORE),
      .parameter__ready(takes_parameter),
      .span__payload({step, write_data[25:0], first}),
      .span__valid(obeyed && write_address == START),
      .span__ready(takes_span),
      .counts__payload(count),
      .counts__valid(ready),
      .counts__ready(obeyed && write_address == NEXT)
  );
endmodule
