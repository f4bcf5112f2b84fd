// Made by Faultstream {{ version }} from circuit {{ digest }}.
// An AXI4-Lite slave of 32 bits. Its reset is active high, and no output depends on an input
// within a clock.
module {{ module }}_axi_lite (
    input wire clk,
    input wire rst,
    input wire [5:0] s_axi_awaddr,
    input wire s_axi_awvalid,
    output wire s_axi_awready,
    input wire [31:0] s_axi_wdata,
    input wire [3:0] s_axi_wstrb,
    input wire s_axi_wvalid,
    output wire s_axi_wready,
    output wire [1:0] s_axi_bresp,
    output reg s_axi_bvalid,
    input wire s_axi_bready,
    input wire [5:0] s_axi_araddr,
    input wire s_axi_arvalid,
    output wire s_axi_arready,
    output reg [31:0] s_axi_rdata,
    output wire [1:0] s_axi_rresp,
    output reg s_axi_rvalid,
    input wire s_axi_rready
);
  reg writing;
  wire [31:0] read_data;

  assign s_axi_awready = writing;
  assign s_axi_wready = writing;
  assign s_axi_arready = !s_axi_rvalid;
  assign s_axi_bresp = 2'b00;
  assign s_axi_rresp = 2'b00;

  always @(posedge clk) begin
    writing <= s_axi_awvalid && s_axi_wvalid && !writing && !s_axi_bvalid;
    s_axi_bvalid <= writing || s_axi_bvalid && !s_axi_bready;
    s_axi_rvalid <= s_axi_rvalid ? !s_axi_rready : s_axi_arvalid;
    if (s_axi_arvalid && s_axi_arready) s_axi_rdata <= read_data;
    if (rst) begin
      writing <= 1'b0;
      s_axi_bvalid <= 1'b0;
      s_axi_rvalid <= 1'b0;
      s_axi_rdata <= 32'd0;
    end
  end

  {{ module }}_registers registers (
      .clk(clk),
      .rst(rst),
      .write(writing),
      .write_address(s_axi_awaddr),
      .write_data(s_axi_wdata),
      .write_bytes(s_axi_wstrb),
      .read_address(s_axi_araddr),
      .read_data(read_data)
  );
endmodule
