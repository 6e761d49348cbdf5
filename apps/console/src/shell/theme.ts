const KEY = 'reprise.theme';

const { dataset } = document.documentElement;
const systemTheme = (): string => (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light');

dataset.theme = localStorage.getItem(KEY) ?? '';

/** Toggles the theme. Choosing the system's theme clears the override, so the page follows the system again. */
export function switchTheme(): void {
  const next = (dataset.theme || systemTheme()) === 'dark' ? 'light' : 'dark';
  dataset.theme = next === systemTheme() ? '' : next;
  localStorage.setItem(KEY, dataset.theme);
}
