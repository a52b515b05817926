// Reads an array in another order. Where that order moves values only a little way, it is done by
// shuffling vectors, at four times the speed.
#pragma once

#include <cstddef>
#include <cstdint>

namespace turbomimo {

constexpr size_t kGatherRun = 16;  // values that share a window

constexpr size_t gather_runs(size_t count) { return (count + kGatherRun - 1) / kGatherRun; }

// For each run of `index`, where a short window of the `size` values holds all that it reads; -1 if
// none does.
void find_windows(const int32_t* index, size_t count, size_t size, int32_t* windows);

// to[i] = factor * from[index[i]], but zero where the index is 0.
void gather(const float* from, const int32_t* index, const int32_t* windows, size_t count,
            float factor, float* to);

}  // namespace turbomimo
