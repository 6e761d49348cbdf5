const rounded = (value) => Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 3 });
const measured = (value, unit) => `${rounded(value)}${unit.startsWith('/') ? '' : ' '}${unit}`;

function cellsOf({ work, against, unit, ours, theirs, median, least, most, target, met }) {
  const shown = (value) => (against ? `${rounded(value)}×` : measured(value, unit));
  return [
    work,
    against ?? '',
    against ? `${measured(ours, unit)} and ${measured(theirs, unit)}` : '',
    `**${shown(median)}**${least === most ? '' : ` (${rounded(least)}–${rounded(most)})`}`,
    target ? `${target.at === 'least' ? '≥' : '≤'} ${shown(target.bound)}` : '',
    target ? (met ? 'met' : '**missed**') : '',
  ];
}

/** In Markdown, as `docs/performance.md` has it. */
export function tableOf(figures) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  const head = ['Work', 'Against', 'Medians', 'Result (spread)', 'Target', ''];
  return [
    line(head),
    `|${'---|'.repeat(head.length)}`,
    ...figures.map((figure) => line(cellsOf(figure))),
  ].join('\n');
}

const [LABELS, PLOT, ROW, TOP] = [560, 400, 22, 48];
/** The plot reaches from a sixteenth of the target to sixteen times it. */
const OCTAVES = 4;

const escaped = (text) => text.replaceAll('`', '').replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** Each result beside its target, on one logarithmic scale on which right is better. */
export function chartOf(figures) {
  const withTargets = figures.filter(({ target }) => target);
  const xOf = (octaves) => LABELS + (PLOT / 2) * (1 + Math.max(-1, Math.min(1, octaves / OCTAVES)));
  const [width, height] = [LABELS + PLOT + 40, TOP + withTargets.length * ROW + 10];

  const axis = [-4, -2, 0, 2, 4].map((octaves) => {
    const label = octaves === 0 ? 'target' : `${2 ** Math.abs(octaves)}× ${octaves < 0 ? 'worse' : 'better'}`;
    return (
      `<path d="M${xOf(octaves)} ${TOP - 14}V${height - 10}" stroke="${octaves === 0 ? '#444' : '#ddd'}"/>` +
      `<text x="${xOf(octaves)}" y="${TOP - 22}" text-anchor="middle">${label}</text>`
    );
  });
  const rows = withTargets.map(({ work, against, median, least, most, target, met }, index) => {
    const x = (value) =>
      xOf(Math.log2(Math.max(value, 1e-9) / target.bound) * (target.at === 'least' ? 1 : -1)).toFixed(1);
    const [y, colour] = [TOP + index * ROW, met ? '#1a7f64' : '#c2410c'];
    return (
      `<text x="${LABELS - 12}" y="${y + 4}" text-anchor="end">${escaped(work)}` +
      `<tspan fill="#666">${against ? ` / ${escaped(against)}` : ''}</tspan></text>` +
      `<path d="M${x(least)} ${y}H${x(most)}" stroke="${colour}" stroke-width="2"/>` +
      `<circle cx="${x(median)}" cy="${y}" r="4.5" fill="${colour}"/>`
    );
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="12" fill="#222">`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...axis,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
