#include "bench.h"

int main(int argc, char **argv) {
    return run_benchmarks(argc, argv, false);
}
