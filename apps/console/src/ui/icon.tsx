import type { VNode } from 'preact';

/** SVG stroke paths on a 20 by 20 grid. */
const PATHS = {
  overview: 'M3 3v14h14M6.5 12.5l3-4 3 2.5L17 5.5',
  requests: 'M7 5h10M7 10h10M7 15h10M3.5 5h.01M3.5 10h.01M3.5 15h.01',
  history: 'M3 10a7 7 0 1 0 2.2-5.1L3 7M3 3v4h4M10 6.5V10l2.5 1.5',
  applications: 'M10 3l7 3.5-7 3.5-7-3.5zM3 10l7 3.5 7-3.5M3 13.5l7 3.5 7-3.5',
  tools: 'M3 6h7M14 6h3M3 14h3M10 14h7M14 6a2 2 0 1 0-4 0 2 2 0 0 0 4 0M10 14a2 2 0 1 0-4 0 2 2 0 0 0 4 0',
  api: 'M6.5 6l-4 4 4 4M13.5 6l4 4-4 4M11.2 4.5l-2.4 11',
  back: 'M15 5l-7 5 7 5zM5 5v10',
  forward: 'M5 5l7 5-7 5zM15 5v10',
  play: 'M6.5 4l9.5 6-9.5 6z',
  pause: 'M7 4.5v11M13 4.5v11',
  reuse: 'M14 2.5l3 3-3 3M3 10v-.5a4 4 0 0 1 4-4h10M6 17.5l-3-3 3-3M17 10v.5a4 4 0 0 1-4 4H3',
  folder: 'M2.5 4.5h5l2 2h8v9h-15z',
  file: 'M5 2.5h6.5L15 6v11.5H5zM11 2.5v4h4',
  download: 'M10 3v10M6 9.5l4 4 4-4M4 17h12',
  upload: 'M10 13.5v-10M6 7l4-4 4 4M4 17h12',
  search: 'M14 9A5 5 0 1 0 4 9a5 5 0 0 0 10 0M12.7 12.7L17 17',
  theme: 'M17 11.5A7.2 7.2 0 1 1 8.5 3a5.8 5.8 0 0 0 8.5 8.5',
  leave: 'M8 3.5H4v13h4M13 6l4 4-4 4M17 10H8',
  external: 'M11 4h5v5M16 4l-7 7M14 12v4H4V6h4',
  warning: 'M10 3l8 14H2zM10 8.5v3.5M10 14.5h.01',
  plus: 'M10 4.5v11M4.5 10h11',
  minus: 'M4.5 10h11',
  close: 'M5.5 5.5l9 9M14.5 5.5l-9 9',
  stop: 'M5.5 5.5h9v9h-9z',
};

export type IconName = keyof typeof PATHS;

export const Icon = ({ name }: { name: IconName }): VNode => (
  <svg class="icon" viewBox="0 0 20 20" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);

/** The logo is the repeat sign of musical notation. */
export const Logo = (): VNode => (
  <span class="logo">
    <svg viewBox="0 0 32 32" aria-hidden="true">
      <rect class="logo-tile" width="32" height="32" rx="8" />
      <circle cx="10.5" cy="12.5" r="2.2" />
      <circle cx="10.5" cy="19.5" r="2.2" />
      <rect x="15.5" y="8" width="1.8" height="16" rx=".9" />
      <rect x="19.5" y="8" width="4.2" height="16" rx="1.2" />
    </svg>
    Reprise
  </span>
);
