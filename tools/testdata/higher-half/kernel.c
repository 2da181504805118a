int calls = 40;
static inline __attribute__((always_inline)) void poke(volatile int *at) {
  *at = calls;
}
__attribute__((noinline)) int store(int *at) {
  poke(at);
  return ++calls;
}
__attribute__((noinline)) int middle(int *at) {
  return store(at) * 3;
}
void kmain(void) {
  middle((int *)0xC0005000);
  if (WILD)
    middle((int *)0xDEAD0000);
  calls++;
}
