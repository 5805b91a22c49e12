const UNITS = ['byte', 'kilobyte', 'megabyte', 'gigabyte', 'terabyte'];

export function formatSize(bytes) {
  const power = UNITS.findLastIndex((_, index) => index === 0 || bytes >= 1024 ** index);
  const style = { style: 'unit', unit: UNITS[power], unitDisplay: power === 0 ? 'long' : 'short' };
  return (bytes / 1024 ** power)
    .toLocaleString('en', { ...style, maximumFractionDigits: 1 })
    .replace('k', 'K');
}

export function counted(count, noun) {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}
