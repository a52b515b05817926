// The filter of cavities-inl.h as a matrix for each subcarrier, which serves symbol after symbol.
// Unlike the detectors it needs no sufficient statistics, so the samples are read once, in order.
#include "turbomimo/packet_filter.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "packet_filter.cc"
#include <hwy/foreach_target.h>

#include "axis-inl.h"
#include "cavities-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

template <int Levels>
class BlockFilter {
 public:
  BlockFilter(const Packets& packets, float clip)
      : packets_(packets),
        shape_(packets.constellation),
        receivers_(packets.link.receivers),
        links_(receivers_ * shape_.antennas),
        vectors_((packets.link.snapshots + kLanes - 1) / kLanes),
        clip_(clip),
        filter_(shape_.antennas, Amplitudes::kVariance),
        h_(links_),
        y_(receivers_),
        matrices_(vectors_ * links_),
        gram_(shape_.antennas * shape_.antennas),
        curvatures_(vectors_ * shape_.antennas),
        llr_(shape_.bits()) {}

  // Writes the LLRs of a block's slots.
  HWY_NOINLINE void run(size_t block, float* slots) {
    const float *h = packets_.link.channel.at(block, 0), weight = packets_.weight[block];
    if (h != designed_h_ || weight != designed_weight_) design(h, weight);
    const int receivers = receivers_, streams = shape_.antennas, parts = shape_.axes_per_antenna;
    const float* samples = packets_.y + 2 * block * packets_.link.snapshots * receivers;
    const Complex *matrix = matrices_.data(), *y = y_.data();
    const V* curvature = curvatures_.data();
    for (size_t vector = 0; vector < vectors_; ++vector) {
      const size_t first = first_snapshot(vector);
      array_to_lanes(samples + 2 * first * receivers, 2 * receivers, y_.parts());
      V* llr = llr_.data();
      for (int i = 0; i < streams; ++i, ++curvature, llr += parts * Levels) {
        Complex slope{zero(), zero()};
        for (int r = 0; r < receivers; ++r) slope = less_product(slope, *matrix++, y[r]);
        demap(*curvature, slope.re, parts, llr);
        if (parts == 2) demap(*curvature, slope.im, parts, llr + 1);
      }
      lanes_to_array(llr_.data(), shape_.bits(), slots + first * shape_.bits());
    }
  }

 private:
  using Amplitudes = Axis<Levels>;

  // The last vector overlaps the one before it.
  HWY_INLINE size_t first_snapshot(size_t vector) const {
    return std::min(vector * kLanes, packets_.link.snapshots - kLanes);
  }

  HWY_NOINLINE void design(const float* h, float weight) {
    const int streams = shape_.antennas;
    const Complex unit{splat(packets_.unit_real), splat(packets_.unit_imag)};
    const Complex minus_weighted = scaled(unit, splat(-weight));
    const Hermitian gram(gram_.data(), streams);
    for (size_t vector = 0; vector < vectors_; ++vector) {
      array_to_lanes(h + 2 * first_snapshot(vector) * links_, 2 * links_, h_.parts());
      gram.assign_gram(h_.data(), receivers_, squared_size(unit) * splat(weight));
      if (shape_.axes_per_antenna == 1) gram.drop_imaginary();
      filter_.design(gram_.data());
      // The filter is linear, so an antenna's column is its answer to a 1 on that antenna.
      for (int r = 0; r < receivers_; ++r) {
        const Complex* column = filter_.pulls([&](int i) HWY_ATTR {
          return conjugate(less_product({zero(), zero()}, minus_weighted, h_[r * streams + i]));
        });
        for (int i = 0; i < streams; ++i)
          matrices_[vector * links_ + i * receivers_ + r] = column[i];
      }
      for (int i = 0; i < streams; ++i) {
        curvatures_[vector * streams + i] = filter_.precision(i) * splat(0.5f);
      }
    }
    designed_h_ = h, designed_weight_ = weight;
  }

  HWY_INLINE void demap(V curvature, V slope, int stride, V* llr) const {
    V costs[Amplitudes::kLabels], levels[Levels];
    HWY_UNROLL(16)
    for (V& cost : costs) cost = zero();
    Amplitudes::add_parabola(curvature, slope, costs);
    Amplitudes::max_log(costs, levels);
    for (int level = 0; level < Levels; ++level) llr[level * stride] = clip(levels[level], clip_);
  }

  const Packets& packets_;
  const Constellation shape_;
  const int receivers_, links_;
  const size_t vectors_;  // of snapshots in a block
  const float clip_;
  FixedFilter filter_;
  const ComplexVectors h_, y_, matrices_;  // the last is [vectors, streams, receivers]
  const Vectors gram_, curvatures_, llr_;
  const float* designed_h_ = nullptr;
  float designed_weight_ = 0;
};

template <int Levels>
void filter_codewords(const Packets& packets, const int32_t* rows, size_t count, float clip,
                      float* llr) {
  const Placement& placement = packets.placement;
  const size_t width = placement.block_slots;
  BlockFilter<Levels> filter(packets, clip);
  std::vector<float> slots;
  size_t first = 0, end = 0;  // the blocks that `slots` holds
  for (size_t i = 0; i < count; ++i, llr += placement.n) {
    const Placement::Codeword& codeword = placement.codewords[rows[i]];
    // A codeword usually begins in the block in which the last one ended.
    if (codeword.first_block < first || codeword.first_block >= end) {
      end = codeword.first_block;
    } else if (codeword.first_block > first) {
      std::copy_n(&slots[(codeword.first_block - first) * width],
                  (end - codeword.first_block) * width, slots.data());
    }
    first = codeword.first_block;
    slots.resize(std::max(slots.size(), (codeword.end_block - first) * width));
    for (; end < codeword.end_block; ++end) filter.run(end, &slots[(end - first) * width]);
    placement.to_codeword(codeword, slots.data(), llr);
  }
}

}  // namespace

void filter_packets(const Packets& packets, const int32_t* rows, size_t count, float clip,
                    float* llr) {
  constexpr decltype(&filter_packets) kByLevels[] = {filter_codewords<1>, filter_codewords<2>,
                                                     filter_codewords<3>, filter_codewords<4>};
  kByLevels[packets.constellation.bits_per_axis - 1](packets, rows, count, clip, llr);
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(filter_packets,
                   (const Packets& packets, const int32_t* rows, size_t count, float clip,
                    float* llr),
                   (packets, rows, count, clip, llr))
#endif
