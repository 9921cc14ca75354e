/* Finds the frequency and the amplitude of a tone.
 *
 *   fftgen build --size 1024 --kind rfft --dtype float32 --no-compile
 *   cc -O2 -I generated peak.c generated/rfft_1024_f32.c -lm -o peak
 */
#include <math.h>
#include <stdio.h>

#include "rfft_1024_f32.h"

enum { POINTS = 1024, BINS = POINTS / 2 + 1, RATE = 8000 };

int main(void) {
    static float samples[POINTS], spectrum[2 * BINS];
    /* One element more, because the size may be 0. */
    static float work[RFFT_1024_F32_WORK_BYTES / sizeof(float) + 1];

    for (int j = 0; j < POINTS; j++)
        samples[j] = (float)(0.5 * sin(2 * acos(-1) * 1250 * j / RATE));

    rfft_1024_f32_init();
    rfft_1024_f32(samples, spectrum, work);

    int peak = 0;
    float most = 0;
    for (int k = 0; k < BINS; k++) {
        float magnitude = hypotf(spectrum[2 * k], spectrum[2 * k + 1]);
        if (magnitude > most) {
            most = magnitude;
            peak = k;
        }
    }
    printf("%d Hz, amplitude %.3f\n", peak * RATE / POINTS, 2 * most / POINTS);
    return 0;
}
