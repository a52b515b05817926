// Decodes packets behind the linear filter, a few codewords at a time so that their LLRs stay in
// the cache. `rows` are the codewords to work on, and outputs have a row for each of all of them.
#pragma once

#include "turbomimo/decoder.h"
#include "turbomimo/packet_filter.h"

namespace turbomimo {

// Writes the decisions on each codeword's `information` positions, and whether its parity holds.
// `settings` are those of an 8-bit decoder.
void decode_ldpc_packets(const Packets& packets, const std::vector<int32_t>& rows,
                         const Graph& graph, const Lifting& lifting,
                         const DecoderSettings& settings, const std::vector<int32_t>& information,
                         uint8_t* bits, bool* ok);

// Each codeword is [steps, encoders, 2], and ends in state 0 after its own number of `steps`. Its
// bits are [n / 2], or [steps, encoders].
void decode_convolutional_packets(const Packets& packets, const std::vector<int32_t>& rows,
                                  const int32_t* steps, size_t encoders, uint8_t* bits);

}  // namespace turbomimo
