//! A small version of the compiler's 64-bit division, whose own takes 0.9 KiB of flash.

/// Long division, a bit at a time. The compiler calls it, and never with a divisor of zero.
// SAFETY: it has the name and signature of the routine that it replaces.
#[unsafe(no_mangle)]
extern "C" fn __udivmoddi4(dividend: u64, divisor: u64, remainder: Option<&mut u64>) -> u64 {
    let (mut quotient, mut rest) = (0, dividend);
    let places = divisor.leading_zeros().saturating_sub(dividend.leading_zeros());
    let mut step = divisor << places;
    for _ in 0..places + 1 {
        quotient <<= 1;
        if rest >= step {
            rest -= step;
            quotient |= 1;
        }
        step >>= 1;
    }
    if let Some(remainder) = remainder {
        *remainder = rest;
    }
    quotient
}
