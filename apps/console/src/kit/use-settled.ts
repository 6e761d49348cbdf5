import { useEffect, useState } from 'preact/hooks';

const SETTLE_MS = 250;

/** A text once the user has stopped typing it. */
export function useSettled(text: string): string {
  const [settled, setSettled] = useState(text);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(text), SETTLE_MS);
    return () => clearTimeout(timer);
  }, [text]);
  return settled;
}
