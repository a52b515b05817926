// Soft detection over short lists: a Hamming ball, or random candidates and their neighbours.
#include "turbomimo/detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "short_lists.cc"
#include <hwy/foreach_target.h>

#include "candidates-inl.h"

HWY_BEFORE_NAMESPACE();
namespace turbomimo::HWY_NAMESPACE {
namespace {

// Rounds the rows of V by the side of a random hyperplane that they share with the last row.
void round_factors(const Constellation& shape, int rank, const V* factors, const V* normal,
                   V* signs) {
  for (int axis = 0; axis < shape.axes(); ++axis) {
    V coarser = normal[0];
    for (int level = 0; level < shape.bits_per_axis; ++level) {
      const int bit = shape.bit(axis, level);
      V side = zero();
      for (int k = 0; k < rank; ++k) side = MulAdd(factors[bit * rank + k], normal[k], side);
      signs[bit] = Xor(splat(1), sign_bit(Xor(side, coarser)));
      coarser = side;
    }
  }
}

// Copies out the cheapest sample that costs more than `floor`, and returns its cost. Equal
// samples cost the same, so this steps through the distinct ones. With none left, nothing changes.
V next_best(const V* samples, const V* costs, int trials, int bits, V floor, V* chosen) {
  V least = splat(kUnreached);
  for (int trial = 0; trial < trials; ++trial) {
    const Mask better = And(costs[trial] > floor, costs[trial] < least);
    least = IfThenElse(better, costs[trial], least);
    for (int bit = 0; bit < bits; ++bit) {
      chosen[bit] = IfThenElse(better, samples[trial * bits + bit], chosen[bit]);
    }
  }
  return least;
}

}  // namespace

void ball_list(const Model& model, const float* centre, int radius, const SoftBits& bits) {
  Problems problem(model, bits);
  Candidates list(problem, radius);
  const Vectors signs(problem.bits);
  while (problem.next()) {
    problem.read(centre, problem.bits, signs.data());
    for (int bit = 0; bit < problem.bits; ++bit) signs[bit] = decide(signs[bit]);
    list.add_ball(signs.data(), radius);
    list.finish();
  }
}

void sampled_list(const Model& model, const Sampling& sampling, const SoftBits& bits) {
  Problems problem(model, bits);
  Candidates list(problem, 1);
  const int width = problem.bits, rank = sampling.rank, trials = sampling.trials;
  const size_t source_size = width * std::max(rank, 1), draw = rank ? rank : width;
  const Vectors source(source_size), noise(trials * draw);
  const Vectors samples(trials * width), costs(trials), chosen(width);
  while (problem.next()) {
    problem.read(sampling.source, source_size, source.data());
    problem.read(Grid{sampling.noise, 0, trials * draw}, trials * draw, noise.data());
    for (int trial = 0; trial < trials; ++trial) {
      V* signs = &samples[trial * width];
      const V* random = &noise[trial * draw];
      if (rank) {
        round_factors(problem.shape, rank, source.data(), random, signs);
      } else {
        for (int bit = 0; bit < width; ++bit) signs[bit] = decide(source[bit] + random[bit]);
      }
      costs[trial] = list.add(signs);
    }
    V floor = splat(-kUnreached);
    for (int i = 0; i < sampling.enriched; ++i) {
      floor = next_best(samples.data(), costs.data(), trials, width, floor, chosen.data());
      list.add_ball(chosen.data(), 1);
    }
    list.finish();
  }
}

}  // namespace turbomimo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
TURBOMIMO_DISPATCH(ball_list,
                   (const Model& model, const float* centre, int radius, const SoftBits& bits),
                   (model, centre, radius, bits))
TURBOMIMO_DISPATCH(sampled_list,
                   (const Model& model, const Sampling& sampling, const SoftBits& bits),
                   (model, sampling, bits))
#endif
