// A self-checking bench for encoder.v in plain Verilog-2005, for any simulator.
// It sends 12 frames under random stalls and prints PASS or FAIL. Run it in the folder that
// holds the two vector files, for example:
//   iverilog -o bench encoder_tb.v encoder.v && vvp bench

`timescale 1ns / 1ps

module ldpc_protograph_3x6_n42_min_sum_433740_encoder_tb;
  localparam BEATS_IN = 48, BEATS_OUT = 72;
  localparam IN_BITS = 9, OUT_BITS = 9;
  localparam PATIENCE = 576;  // clocks without an output beat before it gives up
  localparam AFTERWARDS = 47;  // clocks to watch for a beat too many

  reg [IN_BITS - 1:0] stimulus[0:BEATS_IN - 1];
  reg [OUT_BITS - 1:0] expected[0:BEATS_OUT - 1];

  reg clk = 0, rst = 1;
  reg s_axis_tvalid = 0, m_axis_tready = 0;
  wire s_axis_tready, m_axis_tvalid;
  reg [0:0] s_axis_tlast = 0;
  reg [7:0] s_axis_tdata = 0;
  wire [0:0] m_axis_tlast;
  wire [7:0] m_axis_tdata;
  wire [0:0] idle;
  wire [6:0] s_axil_awaddr = 0;
  wire [0:0] s_axil_awvalid = 0;
  wire [31:0] s_axil_wdata = 0;
  wire [3:0] s_axil_wstrb = 0;
  wire [0:0] s_axil_wvalid = 0;
  wire [0:0] s_axil_bready = 0;
  wire [6:0] s_axil_araddr = 0;
  wire [0:0] s_axil_arvalid = 0;
  wire [0:0] s_axil_rready = 0;
  wire [0:0] s_axil_awready;
  wire [0:0] s_axil_wready;
  wire [1:0] s_axil_bresp;
  wire [0:0] s_axil_bvalid;
  wire [0:0] s_axil_arready;
  wire [31:0] s_axil_rdata;
  wire [1:0] s_axil_rresp;
  wire [0:0] s_axil_rvalid;
  wire [OUT_BITS - 1:0] observed = {m_axis_tlast, m_axis_tdata};

  ldpc_protograph_3x6_n42_min_sum_433740_encoder encoder (
      .clk(clk),
      .rst(rst),
      .s_axis_tdata(s_axis_tdata),
      .s_axis_tvalid(s_axis_tvalid),
      .s_axis_tready(s_axis_tready),
      .s_axis_tlast(s_axis_tlast),
      .m_axis_tdata(m_axis_tdata),
      .m_axis_tvalid(m_axis_tvalid),
      .m_axis_tready(m_axis_tready),
      .m_axis_tlast(m_axis_tlast),
      .idle(idle),
      .s_axil_awaddr(s_axil_awaddr),
      .s_axil_awvalid(s_axil_awvalid),
      .s_axil_wdata(s_axil_wdata),
      .s_axil_wstrb(s_axil_wstrb),
      .s_axil_wvalid(s_axil_wvalid),
      .s_axil_bready(s_axil_bready),
      .s_axil_araddr(s_axil_araddr),
      .s_axil_arvalid(s_axil_arvalid),
      .s_axil_rready(s_axil_rready),
      .s_axil_awready(s_axil_awready),
      .s_axil_wready(s_axil_wready),
      .s_axil_bresp(s_axil_bresp),
      .s_axil_bvalid(s_axil_bvalid),
      .s_axil_arready(s_axil_arready),
      .s_axil_rdata(s_axil_rdata),
      .s_axil_rresp(s_axil_rresp),
      .s_axil_rvalid(s_axil_rvalid)
  );

  integer sent = 0, received = 0, quiet = 0, frame = 0, beat = 0;
  reg [15:0] noise = 16'hace1;

  initial begin
    $readmemh("encoder_in.hex", stimulus);
    $readmemh("encoder_out.hex", expected);
  end

  always #5 clk = ~clk;

  task fail;
    begin
`ifdef __ICARUS__
      $finish_and_return(1);
`else
      $stop;
`endif
      $finish;
    end
  endtask

  always @(posedge clk) begin
    rst <= 0;
    noise <= {noise[14:0], noise[15] ^ noise[13] ^ noise[12] ^ noise[10]};
    quiet <= quiet + 1;
    m_axis_tready <= noise[3] | noise[9];

    if (!rst && (!s_axis_tvalid || s_axis_tready)) begin
      s_axis_tvalid <= 0;
      if (sent < BEATS_IN && (noise[0] | noise[6])) begin
        {s_axis_tlast, s_axis_tdata} <= stimulus[sent];
        s_axis_tvalid <= 1;
        sent <= sent + 1;
      end
    end

    if (!rst && m_axis_tvalid !== 1'b0 && m_axis_tready) begin
      if (received == BEATS_OUT) begin
        $display("FAIL: a beat came after the last frame");
        fail;
      end else if ({m_axis_tvalid, observed} !== {1'b1, expected[received]}) begin
        $display("FAIL: frame %0d, beat %0d: {tlast, tdata} is %h, not %h",
                 frame, beat, observed, expected[received]);
        fail;
      end
      received <= received + 1;
      frame <= m_axis_tlast ? frame + 1 : frame;
      beat <= m_axis_tlast ? 0 : beat + 1;
      quiet <= 0;
    end

    if (received == BEATS_OUT && quiet == AFTERWARDS) begin
      $display("PASS: 12 frames match");
      $finish;
    end else if (quiet == PATIENCE) begin
      $display("FAIL: no output for %0d clocks in frame %0d", PATIENCE, frame);
      fail;
    end
  end
endmodule
