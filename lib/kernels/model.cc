// Sufficient statistics of received snapshots.
#include "turbomimo/model.h"

#include <numeric>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "model.cc"
#include <hwy/foreach_target.h>

#include "hermitian-inl.h"
#include "snapshots-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

void gram_matrices(const Propagation& link, float scale, float* gram, float* trace) {
  const int antennas = link.antennas;
  const ComplexVectors h(link.receivers * antennas);
  const Vectors packed(antennas * antennas);
  const Hermitian matrix(packed.data(), antennas);
  for (SnapshotLanes lanes(link.frames, link.snapshots); lanes.next();) {
    lanes.read(link.channel, 2 * link.receivers * antennas, h.parts());
    matrix.assign_gram(h.data(), link.receivers, splat(scale * scale));
    V sum = zero();
    for (int i = 0; i < antennas; ++i) sum += matrix.diagonal(i);
    lanes.write(packed.data(), antennas * antennas, gram);
    lanes.write(&sum, 1, trace);
  }
}

void matched_filter(const Propagation& link, const float* y, float unit_real, float unit_imag,
                    int axes_per_antenna, float* matched, float* energy) {
  const int row = 2 * link.antennas, axes = link.antennas * axes_per_antenna;
  const Vectors h(link.receivers * row), received(2 * link.receivers), filtered(axes);
  // A model of the channel alone, so that a lane keeps its subcarrier's matrix from symbol to
  // symbol.
  std::vector<int32_t> rows(link.frames);
  std::iota(rows.begin(), rows.end(), 0);
  const float weight = 1;
  const Model channels{{},          link.snapshots, link.channel, {}, {&weight, 0, 0},
                       rows.data(), link.frames};
  auto lanes = link.channel.snapshot_stride ? SnapshotLanes(channels)
                                            : SnapshotLanes(link.frames, link.snapshots);
  while (lanes.next()) {
    if (lanes.new_channel()) lanes.read(link.channel, link.receivers * row, h.data());
    lanes.read(y, 2 * link.receivers, received.data());
    for (int i = 0; i < link.antennas; ++i) {
      V real = zero(), imag = zero();
      const V *a = &h[2 * i], *b = received.data();
      for (int r = 0; r < link.receivers; ++r, a += row, b += 2) {
        real += MulAdd(a[0], b[0], a[1] * b[1]);
        imag += NegMulAdd(a[1], b[0], a[0] * b[1]);
      }
      V* out = &filtered[i * axes_per_antenna];
      out[0] = MulAdd(real, splat(unit_real), imag * splat(unit_imag));
      if (axes_per_antenna == 2)
        out[1] = NegMulAdd(real, splat(unit_imag), imag * splat(unit_real));
    }
    V sum = zero();
    for (int i = 0; i < 2 * link.receivers; ++i) sum = MulAdd(received[i], received[i], sum);
    lanes.write(filtered.data(), axes, matched);
    lanes.write(&sum, 1, energy);
  }
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(gram_matrices, (const Propagation& link, float scale, float* gram, float* trace),
                   (link, scale, gram, trace))
TURBOMIMO_DISPATCH(matched_filter,
                   (const Propagation& link, const float* y, float unit_real, float unit_imag,
                    int axes_per_antenna, float* matched, float* energy),
                   (link, y, unit_real, unit_imag, axes_per_antenna, matched, energy))
#endif
