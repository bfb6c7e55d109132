/* exp, log, log-gamma and digamma for use in loops.
 *
 * Unlike the C library's, these have no calls, branches or tables, so a compiler turns a loop over
 * them into vector instructions without relaxing floating-point rules.
 */
#ifndef SMS_VECTOR_MATH_H
#define SMS_VECTOR_MATH_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define SMS_ALWAYS_INLINE inline __attribute__((always_inline))
#else
#define SMS_ALWAYS_INLINE __forceinline
#endif
#define SMS_INLINE static SMS_ALWAYS_INLINE

/* ln 2 in two parts; the first has enough trailing zeros for k * SMS_LN2_HIGH to be exact. */
#define SMS_LN2_HIGH 6.93147180369123816490e-01
#define SMS_LN2_LOW 1.90821492927058770002e-10

SMS_INLINE uint64_t sms_bits(double x) { uint64_t b; memcpy(&b, &x, 8); return b; }
SMS_INLINE double sms_double(uint64_t b) { double x; memcpy(&x, &b, 8); return x; }

/* e^x = 2^k e^r with |r| <= ln(2) / 2. It saturates near the ends of the range of a double. */
SMS_INLINE double sms_exp(double x) {
    const double rounder = 6755399441055744.0; /* 1.5 * 2^52: adding it leaves k in the low bits */
    x = x < -708.0 ? -708.0 : x;
    x = x > 709.0 ? 709.0 : x;
    double shifted = x * 1.4426950408889634 + rounder;
    double k = shifted - rounder;
    double r = (x - k * SMS_LN2_HIGH) - k * SMS_LN2_LOW;
    double r2 = r * r;
    double even = 1.0 / 2 + r2 * (1.0 / 24 + r2 * (1.0 / 720 + r2 * (1.0 / 40320
                + r2 * (1.0 / 3628800 + r2 * (1.0 / 479001600)))));
    double odd = 1.0 / 6 + r2 * (1.0 / 120 + r2 * (1.0 / 5040 + r2 * (1.0 / 362880
               + r2 * (1.0 / 39916800 + r2 * (1.0 / 6227020800.0)))));
    return (1.0 + (r + r2 * (even + r * odd))) * sms_double((sms_bits(shifted) + 1023) << 52);
}

/* ln x = k ln 2 + 2 atanh((m - 1) / (m + 1)), with x = 2^k m and m within a factor sqrt(2) of 1.
 * Anything but a positive, normal, finite number gives NaN. */
SMS_INLINE double sms_log(double x) {
    const uint64_t one = 0x3ff0000000000000ULL, root_half = 0x3fe6a09e667f3bcdULL;
    uint64_t exponent = (sms_bits(x) + (one - root_half)) >> 52;
    double k = sms_double(exponent | 0x4330000000000000ULL) - (4503599627370496.0 + 1023.0);
    double m = sms_double(sms_bits(x) - (exponent << 52) + one);
    double s = (m - 1.0) / (m + 1.0), s2 = s * s, s4 = s2 * s2;
    double even = 2.0 / 3 + s4 * (2.0 / 7 + s4 * (2.0 / 11 + s4 * (2.0 / 15 + s4 * (2.0 / 19))));
    double odd = 2.0 / 5 + s4 * (2.0 / 9 + s4 * (2.0 / 13 + s4 * (2.0 / 17 + s4 * (2.0 / 21))));
    double y = k * SMS_LN2_HIGH + (2.0 * s + (s * s2 * (even + s2 * odd) + k * SMS_LN2_LOW));
    y = x >= 2.2250738585072014e-308 ? y : (double)NAN;
    return x <= 1.7976931348623157e308 ? y : (double)NAN;
}

/* Stirling's series at x + 8, brought down by x (x + 1) ... (x + 7). That product is
 * u (u + 6) (u + 10) (u + 12) with u = x (x + 7). For x > 0. */
SMS_INLINE double sms_lgamma(double x) {
    double u = x * (x + 7.0), y = x + 8.0, r = 1.0 / y, r2 = r * r;
    double series = r * (1.0 / 12 - r2 * (1.0 / 360 - r2 * (1.0 / 1260 - r2 * (1.0 / 1680
                  - r2 * (1.0 / 1188 - r2 * (691.0 / 360360 - r2 * (1.0 / 156)))))));
    double value = (y - 0.5) * sms_log(y) - y + 0.91893853320467274178 + series
                 - sms_log(u * (u + 6.0) * ((u + 10.0) * (u + 12.0)));
    return x > 0.0 ? value : (double)NAN;
}

/* The derivative of the expression above. */
SMS_INLINE double sms_digamma(double x) {
    double u = x * (x + 7.0), y = x + 8.0, r = 1.0 / y, r2 = r * r;
    double series = r2 * (1.0 / 12 - r2 * (1.0 / 120 - r2 * (1.0 / 252 - r2 * (1.0 / 240
                  - r2 * (1.0 / 132 - r2 * (691.0 / 32760 - r2 * (1.0 / 12)))))));
    double low = u * (u + 6.0), high = (u + 10.0) * (u + 12.0);
    double slope = (2.0 * x + 7.0) * ((2.0 * u + 6.0) * high + (2.0 * u + 22.0) * low);
    return sms_log(y) - 0.5 * r - series - slope / (low * high);
}

#endif
