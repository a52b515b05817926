// One snapshot in each SIMD lane: the frame of the kernels that treat snapshots independently.
#if defined(TURBOMIMO_SNAPSHOTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TURBOMIMO_SNAPSHOTS_INL_H
#undef TURBOMIMO_SNAPSHOTS_INL_H
#else
#define TURBOMIMO_SNAPSHOTS_INL_H
#endif

#include "simd-inl.h"
#include "turbomimo/decoder.h"
#include "turbomimo/detectors.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {

#if HWY_TARGET != HWY_SCALAR
// Transposes the 4 x 4 block whose rows start at from[0..3], into rows that start at to[0..3].
HWY_INLINE void transpose_block(const float* const* from, size_t from_offset, float* const* to,
                                size_t to_offset) {
  const hn::FixedTag<float, 4> d;
  const hn::FixedTag<uint64_t, 2> pairs;
  const auto a = LoadU(d, from[0] + from_offset), b = LoadU(d, from[1] + from_offset);
  const auto c = LoadU(d, from[2] + from_offset), e = LoadU(d, from[3] + from_offset);
  const auto ab_low = BitCast(pairs, InterleaveLower(d, a, b));
  const auto ab_high = BitCast(pairs, InterleaveUpper(d, a, b));
  const auto ce_low = BitCast(pairs, InterleaveLower(d, c, e));
  const auto ce_high = BitCast(pairs, InterleaveUpper(d, c, e));
  StoreU(BitCast(d, InterleaveLower(pairs, ab_low, ce_low)), d, to[0] + to_offset);
  StoreU(BitCast(d, InterleaveUpper(pairs, ab_low, ce_low)), d, to[1] + to_offset);
  StoreU(BitCast(d, InterleaveLower(pairs, ab_high, ce_high)), d, to[2] + to_offset);
  StoreU(BitCast(d, InterleaveUpper(pairs, ab_high, ce_high)), d, to[3] + to_offset);
}
#endif

// Walks over all snapshots of all frames, a vector of them at a time. Spare lanes at the end
// repeat the last snapshot, so they compute and write the same values.
class SnapshotLanes {
 public:
  SnapshotLanes(size_t frames, size_t snapshots) : total_(frames * snapshots), period_(snapshots) {}

  bool next() {
    if (upcoming_ == total_) return false;
    size_t frame = upcoming_ / period_, snapshot = upcoming_ % period_;
    for (size_t lane = 0; lane < kLanes; ++lane) {
      frame_[lane] = frame;
      snapshot_[lane] = snapshot;
      if (upcoming_ < total_ && ++upcoming_ < total_ && ++snapshot == period_) {
        snapshot = 0;
        ++frame;
      }
    }
    return true;
  }

  // With `rows`, frame f is row rows[f] of the grid.
  void read(const Grid& grid, size_t width, V* vectors, const int32_t* rows = nullptr) const {
    const float* from[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) {
      from[lane] = grid.at(rows ? rows[frame_[lane]] : frame_[lane], snapshot_[lane]);
    }
    float* to = reinterpret_cast<float*>(vectors);
    size_t column = 0;
#if HWY_TARGET != HWY_SCALAR
    float* const block[] = {to, to + kLanes, to + 2 * kLanes, to + 3 * kLanes};
    for (; column + 4 <= width; column += 4) {
      for (size_t lane = 0; lane < kLanes; lane += 4) {
        transpose_block(from + lane, column, block, column * kLanes + lane);
      }
    }
#endif
    for (; column < width; ++column) {
      for (size_t lane = 0; lane < kLanes; ++lane) to[column * kLanes + lane] = from[lane][column];
    }
  }

  // From a contiguous [frames, snapshots, width] array.
  void read(const float* array, size_t width, V* vectors) const {
    read(Grid{array, period_ * width, width}, width, vectors);
  }

  void write(const V* vectors, size_t width, float* array) const {
    float* to[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) {
      to[lane] = array + (frame_[lane] * period_ + snapshot_[lane]) * width;
    }
    const float* from = reinterpret_cast<const float*>(vectors);
    size_t column = 0;
#if HWY_TARGET != HWY_SCALAR
    const float* const block[] = {from, from + kLanes, from + 2 * kLanes, from + 3 * kLanes};
    for (; column + 4 <= width; column += 4) {
      for (size_t lane = 0; lane < kLanes; lane += 4) {
        transpose_block(block, column * kLanes + lane, to + lane, column);
      }
    }
#endif
    for (; column < width; ++column) {
      for (size_t lane = 0; lane < kLanes; ++lane) to[lane][column] = from[column * kLanes + lane];
    }
  }

 private:
  const size_t total_, period_;
  size_t upcoming_ = 0;
  size_t frame_[kLanes], snapshot_[kLanes];
};

// The detection problem of each lane: amplitudes x cost x'Gx - 2 matched'x nats, less the prior
// LLRs of their bits that are 1.
class Problems : public SnapshotLanes {
 public:
  Problems(const Model& model, const SoftBits& soft, float prior_limit = kLlrLimit)
      : SnapshotLanes(model.frames, model.snapshots),
        shape(model.constellation),
        axes(shape.axes()),
        bits(shape.bits()),
        gram(axes * axes),
        matched(axes),
        prior(bits),
        extrinsic(bits),
        model_(model),
        soft_(soft),
        prior_limit_(prior_limit),
        packed_(shape.antennas * shape.antennas) {}

  bool next() {
    if (!SnapshotLanes::next()) return false;
    V weight;
    read(model_.weight, 1, &weight, model_.rows);
    read(model_.matched, axes, matched.data(), model_.rows);
    read(model_.gram, shape.antennas * shape.antennas, packed_.data(), model_.rows);
    for (int axis = 0; axis < axes; ++axis) matched[axis] *= weight;
    unpack_gram(weight);
    if (soft_.prior) {
      read(soft_.prior, bits, prior.data());
      for (int bit = 0; bit < bits; ++bit) prior[bit] = clip(prior[bit], prior_limit_);
    }
    return true;
  }

  // What the priors charge for a label on an axis.
  V prior_cost(int axis, int label) const {
    V cost = zero();
    for (int level = 0; level < shape.bits_per_axis; ++level) {
      if (label >> level & 1) cost -= prior[shape.bit(axis, level)];
    }
    return cost;
  }

  void set_posterior(int bit, V llr) { extrinsic[bit] = llr - prior[bit]; }

  void write_extrinsic() {
    for (int bit = 0; bit < bits; ++bit) extrinsic[bit] = clip(extrinsic[bit], soft_.clip);
    write(extrinsic.data(), bits, soft_.extrinsic);
  }

  const Constellation shape;
  const int axes, bits;
  const Vectors gram, matched, prior, extrinsic;

 private:
  void unpack_gram(V weight) {
    const int antennas = shape.antennas, step = shape.axes_per_antenna, width = axes;
    const V* HWY_RESTRICT packed = packed_.data();
    V* const real = gram.data();
    for (int i = 0; i < antennas; ++i) {
      for (int j = 0; j <= i; ++j) {
        V* lower = real + step * (i * width + j);
        V* upper = real + step * (j * width + i);
        const V in_phase = packed[i * antennas + j] * weight;
        lower[0] = upper[0] = in_phase;
        if (step == 1) continue;
        const V quadrature = i == j ? zero() : packed[j * antennas + i] * weight;
        lower[width + 1] = upper[width + 1] = in_phase;
        lower[width] = upper[1] = quadrature;
        lower[1] = upper[width] = Neg(quadrature);
      }
    }
  }

  const Model& model_;
  const SoftBits& soft_;
  const float prior_limit_;
  const Vectors packed_;
};

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
