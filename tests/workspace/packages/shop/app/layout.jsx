export default function Frame(props) {
  return (
    <html lang="en">
      <body>{props.children}</body>
    </html>
  );
}
