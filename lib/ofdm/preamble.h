// The steps of preamble.py, which states them. Each changes `Locks` in place.
#pragma once

#include "estimation.h"

namespace turbomimo {

struct Preamble {
  Timing timing;
  Smoothing smoothing;
  std::vector<Sample> known;       // [carriers], of unit magnitude
  std::vector<size_t> pilots;      // among the carriers
  std::vector<int> whole_offsets;  // in subcarriers
  std::vector<int> reached;        // the carriers under any of those offsets
  std::vector<size_t> columns;     // [whole_offsets, carriers], among those
  int search, prefix;              // in samples
  float weight;
};

struct Locks {
  size_t bursts;
  int64_t* starts;
  double* frequencies;  // in subcarriers
  Sample* whiteners;    // [bursts, antennas, antennas]
};

// The windows of the two known symbols, and of any after them.
using Symbols = std::vector<int>;

// `found` says which candidates look like a channel. The whiteners need not be set.
void lock_preambles(const Preamble& preamble, const Stream& stream, const Symbols& symbols,
                    const Locks& locks, bool* found);

// `pilots` is [later symbols, pilots], and `matched` [bursts, later symbols, carriers].
void hear_headers(const Preamble& preamble, const Stream& stream, const Symbols& symbols,
                  const Locks& locks, const Sample* pilots, Sample* matched);

// `sent` is [bursts, later symbols, carriers].
void retrain_on_headers(const Preamble& preamble, const Stream& stream, const Symbols& symbols,
                        const Locks& locks, const Sample* sent);

}  // namespace turbomimo
