// The loops that touch every sample, whether or not a burst is there.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stream.cc"
#include <hwy/foreach_target.h>

#include "fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

// Larger samples could overflow single precision when squared and summed.
constexpr float kLargestSample = 1e15f;
constexpr size_t kRun = kStep * kStep;  // samples whose block sums fill whole vectors
constexpr size_t kTile = 32 * kStep;    // blocks that are worked on at once

// Sums each kStep of kRun values, by adding neighbours again and again.
HWY_INLINE void sum_blocks(float* values, float* sums) {
  for (size_t count = kRun / 2; count >= kStep; count /= 2) {
    for (size_t n = 0; n < count; n += kLanes) {
      V even = Zero(kFloats), odd = even;
      LoadInterleaved2(kFloats, values + 2 * n, even, odd);
      StoreU(even + odd, kFloats, (count == kStep ? sums : values) + n);
    }
  }
}

// For each block: the sum of x[n + lag] conj(x[n]), and the energy of those two factors.
void block_sums(const Sample* samples, size_t blocks, int lag, Split& products, float* energies) {
  HWY_ALIGN float real[kRun] = {}, imag[kRun] = {}, energy[kRun] = {};
  for (size_t block = 0; block < blocks; block += kStep, samples += kRun) {
    const size_t count = std::min(kRun, (blocks - block) * kStep);
    for (size_t n = 0; n < count; n += kLanes) {
      const C early = load(samples + n), late = load(samples + n + lag);
      const C product = times_conjugate(late, early);
      Store(product.re, kFloats, real + n);
      Store(product.im, kFloats, imag + n);
      Store(power(early) + power(late), kFloats, energy + n);
    }
    sum_blocks(real, products.real() + block);
    sum_blocks(imag, products.imag() + block);
    sum_blocks(energy, energies + block);
  }
}

constexpr size_t kColumns = kShortestPeriodogram / kStep;

// [rows, kColumns] of exp(-2 pi j r c / (rows kColumns)).
const Split& twists_for(size_t rows) {
  thread_local std::map<size_t, Split> known;
  const size_t length = rows * kColumns;
  const auto [entry, is_new] = known.try_emplace(rows, length);
  for (size_t n = 0; is_new && n < length; ++n) {
    const double turns = static_cast<double>(n / kColumns * (n % kColumns)) / length;
    entry->second.set(n, Sample(std::polar(1.0, -2 * kPi * turns)));
  }
  return entry->second;
}

}  // namespace

void copy_tame(const Sample* from, size_t count, Sample* to, size_t* blanked) {
  const float* HWY_RESTRICT input = parts(from);
  float* HWY_RESTRICT output = parts(to);
  size_t n = 0, tame = 0;
  for (; n + kLanes <= 2 * count; n += kLanes) {
    const V values = LoadU(kFloats, input + n);
    const auto keep = Abs(values) < splat(kLargestSample);
    StoreU(IfThenElseZero(keep, values), kFloats, output + n);
    tame += CountTrue(kFloats, keep);
  }
  for (; n < 2 * count; ++n) {
    const bool keep = std::abs(input[n]) < kLargestSample;
    output[n] = keep ? input[n] : 0;
    tame += keep;
  }
  *blanked += 2 * count - tame;
}

void correlate(const Stream& stream, int lag, int span, size_t count, Sample* output) {
  const size_t reach = span / kStep;
  const V share = splat(2.f / static_cast<float>(stream.antennas));
  Split products(kTile + reach), totals(kTile);
  std::vector<float> energies(kTile + reach + 2 * kStep);
  for (size_t first = 0; first < count; first += kTile) {
    const size_t size = std::min(kTile, count - first);
    totals.clear();
    for (size_t a = 0; a < stream.antennas; ++a) {
      block_sums(stream.row(a) + first * kStep, size + reach - 1, lag, products, energies.data());
      // Each sum is made afresh: a running sum would lose a weak burst after a strong one.
      for (size_t i = 0; i < size; i += kLanes) {
        C sum = zeros();
        V energy = splat(1e-35f);
        for (size_t block = i; block < i + reach; ++block) {
          sum = plus(sum, products.load(block));
          energy += LoadU(kFloats, &energies[block]);
        }
        totals.store(i, plus(totals.load(i), scaled(sum, share / energy)));
      }
    }
    for (size_t i = 0; i < size; ++i) output[first + i] = totals.at(i);
  }
}

// One long transform as short ones (Bailey, 1990): down the columns of the samples as a matrix of
// kColumns, and after a twist along its rows. Row r and column c then hold bin r + rows * c.
void periodogram(const Stream& stream, size_t length, float* output) {
  const size_t rows = length / kColumns;
  const Fft &down = Fft::of(rows), &along = Fft::of(kColumns);
  const Split& twists = twists_for(rows);
  const Table column(rows), row(kColumns);
  std::vector<Sample> padded, twisted(length);
  std::fill_n(output, length, 0.f);
  for (size_t a = 0; a < stream.antennas; ++a) {
    const Sample* samples = stream.row(a);
    if (stream.length < length) {
      padded.resize(length);
      samples = std::copy_n(samples, stream.length, padded.data()) - stream.length;
    }
    V energy = splat(1e-35f);
    for (size_t c = 0; c < kColumns; c += kLanes) {
      for (size_t r = 0; r < rows; ++r) {
        column[r] = load(samples + r * kColumns + c);
        energy += power(column[r]);
      }
      down.run(column.data());
      for (size_t r = 0, n = c; r < rows; ++r, n += kColumns) {
        store(times(column[down.place(static_cast<int>(r))], twists.load(n)), &twisted[n]);
      }
    }
    const V scale = splat(1.f) / Sqrt(SumOfLanes(kFloats, energy));
    for (size_t r = 0; r < rows; r += kLanes) {
      row.read(Group{r, rows}, twisted.data(), kColumns);
      along.run(row.data());
      for (size_t c = 0; c < kColumns; ++c) {
        float* total = output + r + rows * c;
        const C bin = scaled(row[along.place(static_cast<int>(c))], scale);
        StoreU(LoadU(kFloats, total) + power(bin), kFloats, total);
      }
    }
  }
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(copy_tame, (const Sample* from, size_t count, Sample* to, size_t* blanked),
                   (from, count, to, blanked))
TURBOMIMO_DISPATCH(correlate, (const Stream& stream, int lag, int span, size_t count, Sample* out),
                   (stream, lag, span, count, out))
TURBOMIMO_DISPATCH(periodogram, (const Stream& stream, size_t length, float* out),
                   (stream, length, out))
#endif
