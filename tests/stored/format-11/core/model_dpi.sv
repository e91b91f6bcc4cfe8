// model.c for a SystemVerilog bench, through DPI. Give the simulator both files.
//
//   ldpc_protograph_3x6_n42_min_sum_433740_dpi::Model model = new(0);  // the mode, and for 5G the layers and the fillers
//   model.encode(message, word);
//   tuser = model.decode(symbols, bits, totals, max_iterations);

package ldpc_protograph_3x6_n42_min_sum_433740_dpi;
  localparam int MAX_SIZE = 42, MAX_ITERATIONS = 50;
  typedef int frame_t[];
  typedef int buffer_t[MAX_SIZE];

  import "DPI-C" function chandle ldpc_protograph_3x6_n42_min_sum_433740_open(int mode, int layers, int fillers);
  import "DPI-C" function void ldpc_protograph_3x6_n42_min_sum_433740_close(chandle model);
  import "DPI-C" function int ldpc_protograph_3x6_n42_min_sum_433740_symbols(chandle model);
  import "DPI-C" function int ldpc_protograph_3x6_n42_min_sum_433740_rows(chandle model);
  import "DPI-C" function int ldpc_protograph_3x6_n42_min_sum_433740_outputs(chandle model);
  import "DPI-C" function int ldpc_protograph_3x6_n42_min_sum_433740_message_bits(chandle model);
  import "DPI-C" function int ldpc_protograph_3x6_n42_min_sum_433740_word_bits(chandle model);
  import "DPI-C" function longint ldpc_protograph_3x6_n42_min_sum_433740_decode(chandle model, input buffer_t symbols,
      input buffer_t syndrome, input int max_iterations, output buffer_t bits, output buffer_t totals);
  import "DPI-C" function int ldpc_protograph_3x6_n42_min_sum_433740_encode(chandle model, input buffer_t message, output buffer_t word);

  class Model;
    local chandle handle;
    local buffer_t given, target, first, second;

    function new(int mode = 0, int layers = 0, int fillers = 0);
      handle = ldpc_protograph_3x6_n42_min_sum_433740_open(mode, layers, fillers);
      if (handle == null) $fatal(1, "there is no such code");
    endfunction

    function void close();
      ldpc_protograph_3x6_n42_min_sum_433740_close(handle);
      handle = null;
    endfunction

    // The next frames are decoded towards it. An empty one stands for zeros.
    function void set_syndrome(frame_t syndrome);
      if (syndrome.size() != 0 && syndrome.size() != ldpc_protograph_3x6_n42_min_sum_433740_rows(handle))
        $fatal(1, "a syndrome has %0d bits", ldpc_protograph_3x6_n42_min_sum_433740_rows(handle));
      foreach (target[i]) target[i] = i < syndrome.size() ? syndrome[i] : 0;
    endfunction

    // Returns m_axis_tuser.
    function longint decode(frame_t symbols, output frame_t bits, output frame_t totals,
                            input int max_iterations = MAX_ITERATIONS);
      if (symbols.size() != ldpc_protograph_3x6_n42_min_sum_433740_symbols(handle))
        $fatal(1, "a frame has %0d symbols", ldpc_protograph_3x6_n42_min_sum_433740_symbols(handle));
      foreach (symbols[i]) given[i] = symbols[i];
      decode = ldpc_protograph_3x6_n42_min_sum_433740_decode(handle, given, target, max_iterations, first, second);
      bits = new[ldpc_protograph_3x6_n42_min_sum_433740_outputs(handle)];
      totals = new[bits.size()];
      foreach (bits[i]) {bits[i], totals[i]} = {first[i], second[i]};
    endfunction

    function void encode(frame_t message, output frame_t word);
      if (message.size() != ldpc_protograph_3x6_n42_min_sum_433740_message_bits(handle))
        $fatal(1, "a message has %0d bits", ldpc_protograph_3x6_n42_min_sum_433740_message_bits(handle));
      foreach (message[i]) given[i] = message[i];
      if (ldpc_protograph_3x6_n42_min_sum_433740_encode(handle, given, first) != 0) $fatal(1, "there is not enough memory");
      word = new[ldpc_protograph_3x6_n42_min_sum_433740_word_bits(handle)];
      foreach (word[i]) word[i] = first[i];
    endfunction
  endclass
endpackage
