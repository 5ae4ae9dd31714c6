/* The machine shop by hand, as the speed limit: a binary heap, a FIFO ring, xoshiro256++.
   Build: gcc -O2 machine_shop.c -o machine_shop -lm. Usage: machine_shop [MACHINES [UNTIL]] */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static uint64_t s[4] = {0x910a2dec89025cc1, 0xbeeb8da1658eec67, 0xf893a2eefb32555e, 0x71c18690ee42c90b};
static inline uint64_t rotl(uint64_t x, int k) { return x << k | x >> (64 - k); }
static inline double exponential(void) { /* mean 1 */
    uint64_t r = rotl(s[0] + s[3], 23) + s[0], t = s[1] << 17;
    s[2] ^= s[0]; s[3] ^= s[1]; s[1] ^= s[2]; s[0] ^= s[3]; s[2] ^= t; s[3] = rotl(s[3], 45);
    return -log(((r >> 11) + 1) * 0x1p-53);
}
static inline double life(void) { return 100 * pow(exponential(), 1 / 1.5); }

typedef struct { double time; int machine, repaired; } Event;
static Event *heap; /* the root is heap[1] */
static int size;
static inline void push(Event e) {
    int i = ++size;
    for (; i > 1 && e.time < heap[i / 2].time; i /= 2) heap[i] = heap[i / 2];
    heap[i] = e;
}
static inline void replace_root(Event e) { /* a pop and a push in one pass */
    int i = 1;
    for (int c; (c = 2 * i) <= size; i = c) {
        if (c < size) c += heap[c + 1].time < heap[c].time;
        if (e.time <= heap[c].time) break;
        heap[i] = heap[c];
    }
    heap[i] = e;
}

int main(int argc, char **argv) {
    int n = argc > 1 ? atoi(argv[1]) : 100, idle = n < 20 ? 1 : n / 20, head = 0, tail = 0;
    double until = argc > 2 ? atof(argv[2]) : 21000, last = 0, up_time = 0, waited = 0;
    if (n < 1 || !(until > 0)) return fputs("usage: machine_shop [MACHINES [UNTIL]]\n", stderr), 2;
    long long up = n, starts = 0, repairs = 0;
    Event *queue = malloc(n * sizeof *queue); /* at most n - 1 machines wait */
    heap = malloc((n + 1) * sizeof *heap);
    struct timespec t0, t1;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &t0);
    for (int m = 0; m < n; m++) push((Event){life(), m, 0});
    while (heap[1].time < until) {
        Event e = heap[1];
        up_time += up * (e.time - last), last = e.time;
        if (e.repaired) {
            up++, repairs++;
            replace_root((Event){e.time + life(), e.machine, 0});
            if (head == tail) { idle++; continue; }
            waited += e.time - queue[head].time, starts++;
            push((Event){e.time + 4 * exponential(), queue[head].machine, 1});
            if (++head == n) head = 0;
        } else if (idle) {
            up--, idle--, starts++;
            replace_root((Event){e.time + 4 * exponential(), e.machine, 1});
        } else {
            up--, queue[tail] = e;
            if (++tail == n) tail = 0;
            replace_root(heap[size--]);
        }
    }
    up_time += up * (until - last);
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &t1);
    printf("{\"repairs\": %lld, \"seconds\": %.9f, \"availability\": %.9f, \"wait\": %.9f}\n", repairs,
           (t1.tv_sec - t0.tv_sec) + (t1.tv_nsec - t0.tv_nsec) * 1e-9, up_time / (n * until),
           starts ? waited / starts : 0);
}
