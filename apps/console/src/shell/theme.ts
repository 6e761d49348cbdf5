const KEY = 'reprise.theme';

const { dataset } = document.documentElement;
const system = (): string => (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light');

dataset.theme = localStorage.getItem(KEY) ?? '';

/** Switching back to the system's theme follows the system again. */
export function switchTheme(): void {
  const next = (dataset.theme || system()) === 'dark' ? 'light' : 'dark';
  dataset.theme = next === system() ? '' : next;
  localStorage.setItem(KEY, dataset.theme);
}
