// Runs in report.html: the slider picks the frame that every figure shows.
const { frames, fps, figures } = JSON.parse(document.getElementById('data').textContent);
const slider = document.getElementById('frame');
const button = document.getElementById('play');
let player;

function show() {
  const frame = Number(slider.value);
  document.getElementById('shown').textContent = `frame ${frame} of 0–${frames - 1}`;
  for (const element of document.querySelectorAll('figure[data-index]')) {
    const { folder, count, previews } = figures[element.dataset.index];
    const wanted = Math.floor((frame * count) / frames);
    const [shown, source] = folder
      ? [wanted, `${folder}/${String(wanted).padStart(6, '0')}.png`]
      : previews.findLast(([previewed]) => previewed <= frame);
    element.querySelector('img').src = source;
    element.querySelector('.other').textContent = shown === frame ? '' : ` (frame ${shown})`;
  }
}

button.addEventListener('click', () => {
  const advance = () => {
    slider.value = (Number(slider.value) + 1) % frames;
    show();
  };
  player = player ? clearInterval(player) : setInterval(advance, 1000 / Math.min(fps, 8));
  button.textContent = player ? 'Pause' : 'Play';
});
slider.addEventListener('input', show);
show();
