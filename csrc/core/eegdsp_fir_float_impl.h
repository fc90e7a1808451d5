/* Private. How a floating-point FIR accumulates. Needs the type `sample`. */

typedef sample accumulator;

static accumulator add_product(accumulator sum, sample tap, sample x) {
    return sum + tap * x;
}

static sample to_sample(accumulator sum) {
    return sum;
}
