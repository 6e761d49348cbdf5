/** These libraries follow OMP_NUM_THREADS unless their own variable is set. */
const OPENMP_FAMILY = [
  'OMP_NUM_THREADS',
  'OPENBLAS_NUM_THREADS',
  'MKL_NUM_THREADS',
  'BLIS_NUM_THREADS',
  'NUMEXPR_NUM_THREADS',
];
const OTHERS = [
  'GOMAXPROCS',
  'JULIA_CPU_THREADS',
  'NUMBA_NUM_THREADS',
  'POLARS_MAX_THREADS',
  'PYTHON_CPU_COUNT',
  'RAYON_NUM_THREADS',
];

/**
 * Variables that size thread pools for `vcpus`. Libraries otherwise count the host's CPUs.
 * @param alreadySet The names that the request or the image sets, which are left alone.
 */
export function threadVariables(vcpus: number, alreadySet: string[]): Record<string, string> {
  const names = [...(alreadySet.includes('OMP_NUM_THREADS') ? [] : OPENMP_FAMILY), ...OTHERS];
  const count = String(Math.max(Math.ceil(vcpus), 1));
  return Object.fromEntries(names.filter((name) => !alreadySet.includes(name)).map((name) => [name, count]));
}
