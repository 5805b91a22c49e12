import { onClick } from './dialogs.js';

onClick('.copyable button', async (button) => {
  const isCopied = await copy(button.closest('.copyable').querySelector('[readonly]'));
  button.focus();
  button.firstChild.data = isCopied ? 'Copied' : 'Cannot copy';
  button.addEventListener('blur', () => (button.firstChild.data = 'Copy'), { once: true });
});

async function copy(field) {
  try {
    await navigator.clipboard.writeText(field.value);
    return true;
  } catch {
    // Over plain HTTP there is no navigator.clipboard.
    field.select();
    return document.execCommand('copy');
  }
}
