import { useEffect, useState } from 'preact/hooks';

const DEBOUNCE_MS = 250;

/** The value of `text` once the user has stopped typing. */
export function useDebounced(text: string): string {
  const [debounced, setDebounced] = useState(text);
  useEffect(() => {
    const timer = setTimeout(() => setDebounced(text), DEBOUNCE_MS);
    return () => clearTimeout(timer);
  }, [text]);
  return debounced;
}
