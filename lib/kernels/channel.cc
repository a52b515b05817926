// Counter-based Gaussian noise: a sample depends on its index alone, however a stream is cut up.
#include "turbomimo/channel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>

#include "snapshots-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

constexpr hn::ScalableTag<uint32_t> kWords;
using Words = VectorOf<uint32_t>;

template <int Bits, int... Rest>
HWY_INLINE void mix(Words& a, Words& b) {
  a += b;
  b = Xor(hn::RotateRight<32 - Bits>(b), a);
  if constexpr (sizeof...(Rest) > 0) mix<Rest...>(a, b);
}

// Threefry-2x32 with 20 rounds (Salmon et al., 2011) turns a counter into 64 random bits.
HWY_INLINE void threefry(uint64_t key, Words& a, Words& b) {
  const uint32_t low = static_cast<uint32_t>(key), high = static_cast<uint32_t>(key >> 32);
  const uint32_t keys[] = {low, high, low ^ high ^ 0x1BD11BDAu};
  for (uint32_t group = 0; group <= 5; ++group) {
    if (group % 2 == 1) mix<13, 15, 26, 6>(a, b);
    if (group % 2 == 0 && group > 0) mix<17, 29, 16, 24>(a, b);
    a += Set(kWords, keys[group % 3]);
    b += Set(kWords, keys[(group + 1) % 3] + group);
  }
}

// Uniform in (0, 1].
HWY_INLINE V uniform(Words bits) {
  const V whole = ConvertTo(kFloats, BitCast(kIntegers, hn::ShiftRight<1>(bits)));
  return MulAdd(whole, splat(0x1p-31f), splat(0x1p-32f));
}

}  // namespace

void complex_normal(uint64_t key, uint64_t first, size_t count, float variance, float* samples) {
  // Several vectors at a time hide the latency of the rounds. Blocks are aligned to the counter,
  // so its high word is the same throughout one.
  constexpr size_t kVectors = 4, kBlock = kVectors * kLanes;
  float block[2 * kBlock];
  for (uint64_t index = first, end = first + count; index < end;) {
    const uint64_t start = index - index % kBlock;
    Words a[kVectors], b[kVectors];
    for (size_t i = 0; i < kVectors; ++i) {
      a[i] = Iota(kWords, static_cast<uint32_t>(start + i * kLanes));
      b[i] = Set(kWords, static_cast<uint32_t>(start >> 32));
      threefry(key, a[i], b[i]);
    }
    for (size_t i = 0; i < kVectors; ++i) {
      const V radius = Sqrt(Abs(hn::Log(kFloats, uniform(a[i])))) * Sqrt(splat(variance));
      const V angle = uniform(b[i]) * splat(6.2831853f);
      StoreInterleaved2(radius * hn::Cos(kFloats, angle), radius * hn::Sin(kFloats, angle), kFloats,
                        block + 2 * i * kLanes);
    }
    const size_t taken = std::min(start + kBlock, end) - index;
    std::copy_n(block + 2 * (index - start), 2 * taken, samples + 2 * (index - first));
    index += taken;
  }
}

void propagate(const Propagation& link, const float* symbols, float* y) {
  const int row = 2 * link.antennas;
  const Vectors h(link.receivers * row), sent(row), received(2 * link.receivers);
  for (SnapshotLanes lanes(link.frames, link.snapshots); lanes.next();) {
    lanes.read(link.channel, link.receivers * row, h.data());
    lanes.read(symbols, row, sent.data());
    lanes.read(y, 2 * link.receivers, received.data());
    for (int r = 0; r < link.receivers; ++r) {
      V real = received[2 * r], imag = received[2 * r + 1];
      const V* gains = &h[r * row];
      for (int i = 0; i < row; i += 2) {
        real += NegMulAdd(gains[i + 1], sent[i + 1], gains[i] * sent[i]);
        imag += MulAdd(gains[i + 1], sent[i], gains[i] * sent[i + 1]);
      }
      received[2 * r] = real;
      received[2 * r + 1] = imag;
    }
    lanes.write(received.data(), 2 * link.receivers, y);
  }
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(complex_normal,
                   (uint64_t key, uint64_t first, size_t count, float variance, float* samples),
                   (key, first, count, variance, samples))
TURBOMIMO_DISPATCH(propagate, (const Propagation& link, const float* symbols, float* y),
                   (link, symbols, y))
#endif
