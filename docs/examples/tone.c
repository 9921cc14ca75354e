/* The spectrum of a tone, through FFTW's interface. */
#include <fftw3.h>
#include <math.h>
#include <stdio.h>

int main(void) {
    const int n = 1000, bins = n / 2 + 1;
    double *signal = fftw_alloc_real(n);
    fftw_complex *spectrum = fftw_alloc_complex(bins);
    fftw_plan plan = fftw_plan_dft_r2c_1d(n, signal, spectrum, FFTW_ESTIMATE);
    if (!signal || !spectrum || !plan)
        return 1;

    for (int j = 0; j < n; j++)
        signal[j] = sin(2 * acos(-1) * 50 * j / n);
    fftw_execute(plan);
    int best = 0;
    for (int k = 1; k < bins; k++)
        if (hypot(spectrum[k][0], spectrum[k][1]) > hypot(spectrum[best][0], spectrum[best][1]))
            best = k;
    printf("The strongest of %d bins is %d.\n", bins, best);

    fftw_destroy_plan(plan);
    fftw_free(signal);
    fftw_free(spectrum);
    return 0;
}
