// The inner loops of turbomimo.ofdm. The Python modules named here state the methods.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace turbomimo {

using Sample = std::complex<float>;
using Complex = std::complex<double>;

constexpr double kPi = 3.14159265358979323846;
constexpr int kStep = 16;  // samples between two values of the correlation

// Rows of samples, one for each antenna.
struct Stream {
  Sample* data;
  size_t antennas, length;
  ptrdiff_t stride;
  Sample* row(size_t antenna) const { return data + stride * static_cast<ptrdiff_t>(antenna); }
};

// stream.cc

// Copies `count` samples. Parts that are NaN, infinite or absurd become zero, and are counted.
void copy_tame(const Sample* from, size_t count, Sample* to, size_t* blanked);

// correlation.py. The stream holds (count - 1) * kStep + span + lag samples.
void correlate(const Stream& stream, int lag, int span, size_t count, Sample* output);

constexpr int kShortestPeriodogram = 1024;

// The power in `length` bins, summed over antennas that are each scaled to unit energy. The stream
// is no longer than that.
void periodogram(const Stream& stream, size_t length, float* output);

// short_training.cc (wifi/detection.py)

constexpr size_t kPeakRadius = 9;  // periods within which a field must be the best

struct ShortTraining {
  size_t period;  // its first
  float strength;
  float turn;  // radians in a period
};

// `alike` is the correlation of each period with the next.
std::vector<ShortTraining> find_short_training(const Sample* alike, size_t count, size_t antennas);

// symbols.cc (numerology.py)

// The windows of several bursts, which must all lie in the stream.
struct Windows {
  size_t count, length;
  const int64_t* first;     // [count], in the stream
  const int64_t* edges;     // [bursts + 1]: burst b has the windows from edges[b] to edges[b + 1]
  const int64_t* origins;   // [bursts], where the phase of the turn is zero
  const double* rates;      // [bursts], of the turn, in radians per sample
  const Sample* whiteners;  // [bursts, antennas, antennas]
  float gain;
  const float* wobble;  // [count] or null: a further rate, about the middle of each window
};

// Where the bins of `carriers` go: the first `together` one way, and the `apart` others another.
struct Picks {
  const int* carriers;
  size_t together, apart;
  Sample* snapshots;  // [windows, together, antennas]
  Sample* spectra;    // [windows, antennas, apart]
};

// The FFT of each window, after it is whitened, turned and scaled.
void transform_windows(const Stream& stream, const Windows& windows, const Picks& picks);

struct Snapshots {
  Sample* values;  // [symbols, carriers, antennas]
  size_t symbols, carriers, antennas;
};

// Multiplies y[s, i, a] by turns[s, a] exp(j slopes[s] carriers[i]).
void turn_snapshots(const Snapshots& y, const int* carriers, const Sample* turns,
                    const float* slopes);

// tones.cc (cleaning.py)

// The bin of the strongest lone line in a periodogram, or -1.
int find_line(const float* power, int length);

// Subtracts a tone near `*frequency`, in cycles per sample, and corrects that figure. Returns
// false, and changes nothing, if there is none. `block` samples are summed before it is fitted.
bool cancel_tone(const Stream& stream, size_t block, double* frequency);

// matrices.cc

// The sum of x conj(y).
Complex inner(const Sample* x, const Sample* y, size_t count);

// A whitener is a lower triangle with a real diagonal.
void invert_whitener(const Sample* whitener, size_t antennas, Sample* inverse);

// A function of capacity, in bits, as a table.
struct Curve {
  const float* values;
  size_t size;
  float step;
};

// prospects.py: the information in a coded bit, for one h [nr, nt]. `missed` is added to h'h.
float information(const Sample* h, size_t nr, size_t nt, double noise_var, double missed,
                  const Curve& curve);

// Solves A x = b in place for each of `count` rows b. A is Hermitian and positive definite.
void solve_hermitian(const Complex* matrix, size_t size, Complex* rows, size_t count);

// clock.cc and phase.cc (tracking.py)

// The pilots of one burst, with unit noise.
struct Pilots {
  size_t symbols, antennas, count;
  Sample* received;        // [symbols, antennas, count]
  const Sample* expected;  // the same shape
  float error;             // the variance of the error in `expected`
};

struct Clock {
  const int* carriers;  // of the pilots
  size_t fft_length;
  double first_time, symbol_length;  // in samples; time counts from the channel estimate
  const int64_t* moved;              // [symbols]: by how much each window was cut early
};
// Returns the clock's offset, and takes the tilt that it causes out of the pilots. `slopes`
// [symbols] gets the radians per subcarrier that undo the tilt.
double follow_clock(const Pilots& pilots, const Clock& clock, float* slopes);

// turns [symbols, antennas]: the phasors that undo the phase. rates [symbols]: radians per symbol.
// levels [symbols]: the variance of the noise and of all that the model leaves out.
void follow_phase(const Pilots& pilots, Sample* turns, float* rates, float* levels);

}  // namespace turbomimo
