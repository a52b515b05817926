// Breadth-first tree search that keeps the K cheapest paths at each axis.
//
// Sorting does not suit one snapshot per lane, so here the lanes hold the paths of one snapshot.
#include "turbomimo/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "k_best.cc"
#include <hwy/foreach_target.h>

#include <cmath>

#include "snapshots-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

class TreeSearch {
 public:
  TreeSearch(Problems& problem, int survivors)
      : problem_(problem),
        axes_(problem.axes),
        labels_(problem.shape.labels()),
        survivors_(survivors),
        width_((survivors + kLanes - 1) / kLanes * kLanes),
        matrix_(axes_ * axes_),
        target_(axes_),
        order_(axes_),
        costs_(width_),
        child_costs_(labels_ * width_),
        paths_(axes_ * width_),
        next_paths_(axes_ * width_),
        keys_(labels_ * width_),
        ranked_(labels_ * width_),
        parents_(width_),
        prior_costs_(axes_ * labels_) {
    for (int label = 0; label < labels_; ++label)
      amplitudes_[label] = problem.shape.amplitude(label);
  }

  void run() {
    for (int i = 0; i < axes_ * labels_; ++i) {
      prior_costs_[i] = problem_.prior_cost(i / labels_, i % labels_);
    }
    for (size_t lane = 0; lane < kLanes; ++lane) {
      triangulate(lane);
      std::fill(costs_.begin(), costs_.end(), kUnreached);
      costs_[0] = 0;
      for (int depth = axes_ - 1; depth >= 0; --depth) {
        branch(lane, depth);
        prune(depth);
      }
      read_off(lane);
    }
    problem_.write_extrinsic();
  }

 private:
  // G + ridge = R'R, with the weakest axis first so that the search meets it last. The cost is
  // then |Rx - target|^2 - ridge |x|^2, up to a constant.
  void triangulate(size_t lane) {
    const int axes = axes_;
    const auto gram = problem_.gram.lane(lane), matched = problem_.matched.lane(lane);
    float* a = matrix_.data();
    float strongest = 0;
    for (int i = 0; i < axes * axes; ++i) a[i] = gram[i];
    for (int i = 0; i < axes; ++i) strongest = std::max(strongest, a[i * axes + i]);
    ridge_ = 1.5f / static_cast<float>(labels_ * labels_ - 1) + 1e-5f * strongest;
    for (int i = 0; i < axes; ++i) {
      a[i * axes + i] += ridge_;
      target_[i] = matched[i];
      order_[i] = i;
    }
    for (int i = 0; i < axes; ++i) {
      int weakest = i;
      for (int j = i + 1; j < axes; ++j) {
        if (a[j * axes + j] < a[weakest * axes + weakest]) weakest = j;
      }
      swap_axes(i, weakest);
      float* row = a + i * axes;
      const float inverse = 1 / std::sqrt(std::max(row[i], ridge_));
      for (int j = i; j < axes; ++j) row[j] *= inverse;
      target_[i] *= inverse;
      for (int j = i + 1; j < axes; ++j) {
        const float factor = row[j];
        target_[j] -= factor * target_[i];
        for (int k = i + 1; k < axes; ++k) a[j * axes + k] -= factor * row[k];
      }
    }
  }

  void swap_axes(int i, int j) {
    if (i == j) return;
    float* a = matrix_.data();
    std::swap_ranges(a + i * axes_, a + (i + 1) * axes_, a + j * axes_);
    for (int row = 0; row < axes_; ++row) std::swap(a[row * axes_ + i], a[row * axes_ + j]);
    std::swap(target_[i], target_[j]);
    std::swap(order_[i], order_[j]);
  }

  void branch(size_t lane, int depth) {
    const float* row = &matrix_[depth * axes_];
    const auto prior_costs = prior_costs_.lane(lane);
    for (size_t path = 0; path < width_; path += kLanes) {
      V offset = splat(-target_[depth]);
      for (int done = depth + 1; done < axes_; ++done) {
        offset = MulAdd(splat(row[done]), LoadU(kFloats, &paths_[done * width_ + path]), offset);
      }
      for (int label = 0; label < labels_; ++label) {
        const float x = amplitudes_[label];
        const V error = offset + splat(row[depth] * x);
        const V own = splat(prior_costs[order_[depth] * labels_ + label] - ridge_ * x * x);
        StoreU(MulAdd(error, error, LoadU(kFloats, &costs_[path]) + own), kFloats,
               &child_costs_[label * width_ + path]);
      }
    }
  }

  // Ranks the children by counting the cheaper ones, which needs no branch.
  void prune(int depth) {
    const size_t children = child_costs_.size();
    const float least = *std::min_element(child_costs_.begin(), child_costs_.end());
    int32_t index_mask = 1;
    while (static_cast<size_t>(index_mask) < children - 1) index_mask = 2 * index_mask + 1;
    for (size_t child = 0; child < children; child += kLanes) {
      // Positive floats order as integers; the index in the low bits makes the keys distinct.
      const V excess = Abs(LoadU(kFloats, &child_costs_[child]) - splat(least));
      StoreU(Or(And(BitCast(kIntegers, excess), Set(kIntegers, ~index_mask)),
                Iota(kIntegers, static_cast<int32_t>(child))),
             kIntegers, &keys_[child]);
    }
    for (size_t child = 0; child < children; child += kLanes) {
      const auto keys = LoadU(kIntegers, &keys_[child]);
      auto cheaper = Zero(kIntegers);
      for (const int32_t key : keys_) cheaper -= VecFromMask(kIntegers, Set(kIntegers, key) < keys);
      int32_t ranks[kLanes];
      StoreU(cheaper, kIntegers, ranks);
      for (size_t i = 0; i < kLanes; ++i) ranked_[ranks[i]] = static_cast<uint32_t>(child + i);
    }
    for (size_t path = 0; path < survivors_; ++path) {
      const uint32_t child = ranked_[path], width = static_cast<uint32_t>(width_);
      costs_[path] = child_costs_[child] - least;
      parents_[path] = child % width;
      next_paths_[depth * width_ + path] = amplitudes_[child / width];
    }
    for (int done = depth + 1; done < axes_; ++done) {
      const float* from = &paths_[done * width_];
      float* to = &next_paths_[done * width_];
      for (size_t path = 0; path < survivors_; ++path) to[path] = from[parents_[path]];
    }
    paths_.swap(next_paths_);
  }

  void read_off(size_t lane) {
    const auto prior = problem_.prior.lane(lane), extrinsic = problem_.extrinsic.lane(lane);
    for (int depth = 0; depth < axes_; ++depth) {
      float best[8];
      for (int label = 0; label < labels_; ++label) {
        V least = splat(kUnreached);
        for (size_t path = 0; path < width_; path += kLanes) {
          const Mask has =
              LoadU(kFloats, &paths_[depth * width_ + path]) == splat(amplitudes_[label]);
          least = Min(least, IfThenElse(has, LoadU(kFloats, &costs_[path]), least));
        }
        best[label] = GetLane(MinOfLanes(kFloats, least));
      }
      for (int level = 0; level < problem_.shape.bits_per_axis; ++level) {
        float sides[2] = {kUnreached, kUnreached};
        for (int label = 0; label < labels_; ++label) {
          sides[label >> level & 1] = std::min(sides[label >> level & 1], best[label]);
        }
        const int bit = problem_.shape.bit(order_[depth], level);
        extrinsic[bit] = sides[0] - sides[1] - prior[bit];
      }
    }
  }

  Problems& problem_;
  const int axes_, labels_;
  const size_t survivors_, width_;  // the width rounds up to whole vectors
  float amplitudes_[8], ridge_ = 0;
  std::vector<float> matrix_, target_;
  std::vector<int> order_;
  std::vector<float> costs_, child_costs_;
  std::vector<float> paths_, next_paths_;  // [axes, width] amplitudes
  std::vector<int32_t> keys_;
  std::vector<uint32_t> ranked_, parents_;
  const Vectors prior_costs_;
};

}  // namespace

void k_best(const Model& model, int survivors, const SoftBits& bits) {
  Problems problem(model, bits);
  TreeSearch search(problem, survivors);
  while (problem.next()) search.run();
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(k_best, (const Model& model, int survivors, const SoftBits& bits),
                   (model, survivors, bits))
#endif
