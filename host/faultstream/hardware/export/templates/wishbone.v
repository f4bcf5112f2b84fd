// Made by Faultstream {{ version }} from circuit {{ digest }}.
// A Wishbone B4 slave for classic cycles: 32 bits, byte addresses, one wait state.
module {{ module }}_wishbone (
    input wire clk,
    input wire rst,
    input wire wb_cyc,
    input wire wb_stb,
    input wire wb_we,
    input wire [5:0] wb_adr,
    input wire [3:0] wb_sel,
    input wire [31:0] wb_dat_i,
    output reg [31:0] wb_dat_o,
    output wire wb_ack
);
  reg answered;
  wire asked = wb_cyc && wb_stb && !answered && !rst;
  wire [31:0] read_data;

  assign wb_ack = wb_cyc && wb_stb && answered;

  always @(posedge clk) begin
    answered <= asked;
    wb_dat_o <= asked ? read_data : 32'd0;
  end

  {{ module }}_registers registers (
      .clk(clk),
      .rst(rst),
      .write(asked && wb_we),
      .write_address(wb_adr),
      .write_data(wb_dat_i),
      .write_bytes(wb_sel),
      .read_address(wb_adr),
      .read_data(read_data)
  );
endmodule
