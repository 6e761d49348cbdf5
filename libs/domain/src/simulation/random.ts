/** The same numbers from 0 up to 1 for the same seed, by Park and Miller's generator. */
export function seededRandom(seed: number): () => number {
  const modulus = 2 ** 31 - 1;
  // Small seeds would all begin with a small number.
  let state = ((seed * 2_654_435_761) % (modulus - 1)) + 1;
  return () => (state = (state * 48_271) % modulus) / modulus;
}
